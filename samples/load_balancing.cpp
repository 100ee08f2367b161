// 16 balls into 16 bins: the chance, over all seeds, that the fullest bin gets 8 or more.
#include <cstdio>
#include <kwise/kwise.hpp>

int main() {
  constexpr int bins = 16;
  constexpr int overfull = 8;
  bool holds = true;
  std::printf(" k  mean fullest bin  P(%d or more)  bound\n", overfull);
  for (unsigned k = 2; k <= 5; ++k) {
    const kwise::family bin_of("poly", {.order = bins, .k = k});
    const auto seeds = static_cast<std::uint64_t>(bin_of.seed_count());
    std::vector<std::uint8_t> rows(seeds * bins);
    kwise::table(kwise::cpu{}, bin_of, kwise::range{0, seeds}, {0, bins}, rows);

    double mean = 0;
    double chance = 0;
    for (std::size_t row = 0; row < rows.size(); row += bins) {
      int loads[bins] = {};
      for (const std::uint8_t bin : std::span(rows).subspan(row, bins)) ++loads[bin];
      mean += std::ranges::max(loads) / static_cast<double>(seeds);
      chance += (std::ranges::max(loads) >= overfull ? 1 : 0) / static_cast<double>(seeds);
    }
    // A bin's load has mean 1 and a variance below 1.
    const double bound = bins * kwise::moment_bound(1, overfull - 1, k);
    std::printf("%2u  %-16.3f  %-12.2e  %.2e\n", k, mean, chance, bound);
    holds = holds && chance <= bound;
  }
  return holds ? 0 : 1;
}
