// Over all seeds, k-wise uniform bits fool every test of k positions and every polynomial of degree
// k exactly. One more position is enough to tell them from independent bits.
#include <cstdio>
#include <kwise/kwise.hpp>
#include <random>

int main() {
  const kwise::family bits("bch", {.bits = 4, .k = 4});
  std::vector<std::uint16_t> outcomes(256);  // a seed's 15 bits in each
  kwise::table(kwise::cpu{}, bits, kwise::range{0, 256}, {0, 15}, kwise::packed(outcomes));

  // How far a test's mean over the seeds is from its mean over all 2^15 strings.
  const auto error = [&](auto test) {
    double difference = 0;
    for (const unsigned outcome : outcomes) difference += test(outcome) / 256.0;
    for (unsigned outcome = 0; outcome < 32768; ++outcome) difference -= test(outcome) / 32768.0;
    return std::abs(difference);
  };

  // Every test of four positions is a sum of such patterns.
  double local = 0;
  std::vector<std::pair<unsigned, int>> monomials;
  std::mt19937 random(1);
  for (unsigned set = 0; set < 32768; ++set) {
    if (std::popcount(set) > 4) continue;
    const auto pattern = static_cast<unsigned>(random()) & set;
    local = std::max(local, error([=](unsigned x) { return (x & set) == pattern; }));
    monomials.emplace_back(set, static_cast<int>(random() % 19) - 9);
  }
  const double polynomial = error([&](unsigned x) {
    int sum = 0;
    for (const auto& [set, coefficient] : monomials) sum += (x & set) == set ? coefficient : 0;
    return sum;
  });

  unsigned witness = 0;
  for (const std::uint64_t position : kwise::verify(bits).witness) witness |= 1U << position;
  const double wider = error([=](unsigned x) { return std::popcount(x & witness) % 2; });

  std::printf("a pattern on each set of up to 4 positions: error %g, bound 0\n", local);
  std::printf("a random polynomial of degree 4:            error %g, bound 0\n", polynomial);
  std::printf("the parity of 5 dependent positions:        error %g, no bound\n", wider);
  return local == 0 && polynomial == 0 && wider == 0.5 ? 0 : 1;
}
