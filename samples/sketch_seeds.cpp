// Pairwise against 4-wise hashing on consecutive keys. A pairwise hash keeps their structure, so
// its estimates are lopsided.
#include <cstdio>
#include <kwise/kwise.hpp>
#include <numeric>

int main() {
  std::vector<std::uint64_t> keys(100'000);
  std::iota(keys.begin(), keys.end(), 0);
  const auto truth = static_cast<double>(keys.size());
  bool holds = true;

  std::printf("k  estimate / truth over 256 seeds: least, median, most  covered at 95%%\n");
  for (const unsigned k : {2U, 4U}) {
    std::vector<kwise::sketch> sketches;
    for (std::uint64_t seed = 0; seed < 256; ++seed)
      sketches.push_back(kwise::sketch::from_number(seed, {.size = 256, .k = k}));
    kwise::add_to_all(kwise::cpu{}, sketches, keys);  // one pass for all seeds

    std::vector<double> ratios;
    int covered = 0;
    for (const kwise::sketch& one : sketches) {
      const kwise::estimate found = one.count();
      ratios.push_back(found.value / truth);
      covered += found.lower <= truth && truth <= found.upper ? 1 : 0;
    }
    std::sort(ratios.begin(), ratios.end());
    std::printf("%u  %39.2f %7.2f %5.2f  %d\n", k, ratios[0], ratios[128], ratios[255], covered);
    holds = holds && covered >= 0.95 * 256;
  }

  std::printf(
      "\nall seeds of ax + b over GF(2^8), on 16 keys\n  m  estimate  Chebyshev  P(min <= m)  "
      "Markov\n");
  const auto rows = kwise::minimum_distribution(kwise::binary_field(8), std::span(keys).first(16));
  for (std::size_t m = 1; m < rows.size(); m *= 2) {
    std::printf("%3zu  %8.1f  %9.3f  %11.3f  %6.3f\n", m, rows[m].estimate, rows[m].chebyshev,
                rows[m].cumulative, rows[m].markov);
    holds =
        holds && rows[m].chebyshev <= rows[m].cumulative && rows[m].cumulative <= rows[m].markov;
  }
  return holds ? 0 : 1;
}
