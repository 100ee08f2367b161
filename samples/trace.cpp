// Hutchinson's estimate of a trace, for a matrix that is known only by its products. With 4-wise
// signs z, z'Az has the mean trace(A), and its variance is twice the sum of the squared entries off
// the diagonal. Each bit of a 64-bit value is an independent sign.
#include <cmath>
#include <cstdio>
#include <kwise/kwise.hpp>

int main() {
  constexpr std::size_t size = 300;
  constexpr unsigned probes = 64;
  const auto entry = [](std::size_t i, std::size_t j) {
    return 1 / (1 + std::abs(static_cast<double>(i) - static_cast<double>(j)));
  };
  std::vector<std::uint64_t> signs(size);
  kwise::fill(kwise::cpu{}, kwise::polynomial<kwise::gf2<64>, 4>::from_number(1), 0, signs);

  double estimate = 0;
  double trace = 0;
  double variance = 0;
  for (std::size_t i = 0; i < size; ++i) {
    trace += entry(i, i);
    for (std::size_t j = 0; j < size; ++j) {
      variance += i == j ? 0 : 2 * entry(i, j) * entry(i, j) / probes;
      for (unsigned bit = 0; bit < probes; ++bit)
        estimate += kwise::to_sign(signs[i] >> bit) * entry(i, j) *
                    kwise::to_sign(signs[j] >> bit) / probes;
    }
  }
  const double error = 0.05 * trace;
  std::printf("the trace is %.0f, estimated as %.1f; at most %.3f of all seeds are off by 5%%\n",
              trace, estimate, kwise::chebyshev_bound(variance, error));
  return std::abs(estimate - trace) < error ? 0 : 1;
}
