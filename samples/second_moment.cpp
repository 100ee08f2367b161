// The second frequency moment by the method of Alon, Matias and Szegedy. With 4-wise signs, the
// square of the signed sum has mean F2 and a variance of at most 2 F2^2. Each bit of a 64-bit value
// is an independent sign.
#include <cstdio>
#include <kwise/kwise.hpp>

int main() {
  constexpr std::size_t counters = 1024;
  double truth = 0;
  std::vector<std::uint64_t> stream;
  for (std::uint64_t key = 1; key <= 1000; ++key) {
    const std::uint64_t frequency = 1000 / key;
    stream.insert(stream.end(), frequency, key);
    truth += static_cast<double>(frequency * frequency);
  }

  std::vector<double> sums(counters);
  for (std::size_t group = 0; group < counters / 64; ++group) {
    const auto h = kwise::polynomial<kwise::gf2<64>, 4>::from_entropy();
    for (const std::uint64_t key : stream) {
      const std::uint64_t signs = h(key);
      for (unsigned bit = 0; bit < 64; ++bit)
        sums[64 * group + bit] += kwise::to_sign(signs >> bit);
    }
  }

  double estimate = 0;
  for (const double sum : sums) estimate += sum * sum / counters;
  std::printf("F2 is %.0f, estimated as %.0f; the chance of an error of 50%% is at most %.3f\n",
              truth, estimate, kwise::chebyshev_bound(2.0 / counters, 0.5));
  return std::abs(estimate / truth - 1) < 0.5 ? 0 : 1;
}
