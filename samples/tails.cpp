// The tail of a sum of 63 bits as k grows. A sweep's histogram gives it exactly, over all seeds.
#include <cmath>
#include <cstdio>
#include <kwise/kwise.hpp>

int main() {
  constexpr std::uint32_t count = 63;
  constexpr double deviation = 15.5;
  kwise::parity_sum ones(count);
  for (std::uint32_t bit = 0; bit < count; ++bit) ones.add(1, {bit});

  bool holds = true;
  std::printf(" k  P(|sum - mean| >= %g)  bound\n", deviation);
  for (unsigned k = 2; k <= 8; k += 2) {
    const kwise::sweep_result all = kwise::sweep(kwise::cpu{}, ones, {.k = k, .histogram = true});
    double tail = 0;
    for (const kwise::histogram_bin& bin : all.histogram) {
      if (std::abs(static_cast<double>(bin.low) - count / 2.0) >= deviation)
        tail += std::ldexp(bin.seeds, -static_cast<int>(all.seed_bits));
    }
    const double bound = kwise::moment_bound(count / 4.0, deviation, k);
    std::printf("%2u  %-23.2e  %.2e\n", k, tail, bound);
    holds = holds && tail <= bound;
  }
  return holds ? 0 : 1;
}
