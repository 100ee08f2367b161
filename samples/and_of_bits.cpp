// The AND of more than k bits, uniform or biased, over all seeds.
#include <cmath>
#include <cstdio>
#include <kwise/kwise.hpp>

int main() {
  constexpr unsigned count = 12;
  bool holds = true;
  std::printf(" k  P(1)   error     bound\n");
  for (unsigned k = 2; k <= 5; ++k) {
    const kwise::family values("poly", {.bits = 4, .k = k});
    const auto seeds = static_cast<std::uint64_t>(values.seed_count());
    std::vector<std::uint8_t> rows(seeds * count);
    kwise::table(kwise::cpu{}, values, kwise::range{0, seeds}, {0, count}, rows);

    for (const double p : {0.5, 0.875}) {
      double all_ones = 0;
      for (auto row = rows.begin(); row != rows.end(); row += count)
        all_ones += std::all_of(row, row + count,
                                [=](auto value) { return kwise::to_bernoulli<4>(value, p); })
                        ? 1
                        : 0;
      const double error = std::abs(all_ones / static_cast<double>(seeds) - std::pow(p, count));
      const double bound =
          p == 0.5 ? kwise::and_error(k) : kwise::and_error(k, std::vector(count, p));
      std::printf("%2u  %.3f  %.6f  %.6f\n", k, p, error, bound);
      holds = holds && error <= bound;
    }
  }
  return holds ? 0 : 1;
}
