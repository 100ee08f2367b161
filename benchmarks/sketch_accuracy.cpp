// Prints the table of docs/sketches.md: the default sketch over 400 seeds, on four kinds of keys.
#include <cmath>
#include <cstdio>
#include <kwise/kwise.hpp>
#include <random>

namespace {

constexpr std::size_t seeds = 400;

void add_keys(std::span<kwise::sketch> sketches, std::string_view kind, std::uint64_t first,
              std::uint64_t end) {
  std::mt19937_64 random(first);
  std::vector<std::uint64_t> keys;
  std::string bytes;
  std::vector<std::uint64_t> offsets{0};
  for (std::uint64_t i = first; i < end; ++i) {
    if (kind == "prefix") offsets.push_back(bytes.append(64, '/').append(std::to_string(i)).size());
    if (kind != "prefix")
      keys.push_back(kind == "random" ? random() : kind == "strided" ? i << 32 : i);
  }
  kwise::add_to_all(kwise::cpu{}, sketches, keys);
  kwise::add_to_all(kwise::cpu{}, sketches, kwise::string_array(bytes, offsets));
}

}  // namespace

int main() {
  std::printf(
      "| keys | distinct | exact | covered at 95%% | RMS error | proven interval "
      "|\n|---|--:|--:|--:|--:|--:|\n");
  for (const char* const kind : {"random", "consecutive", "strided", "prefix"}) {
    std::vector<kwise::sketch> sketches;
    for (std::uint64_t seed = 0; seed < seeds; ++seed)
      sketches.push_back(kwise::sketch::from_number(seed));
    std::uint64_t added = 0;
    for (const std::uint64_t count : {0U, 4095U, 10'000U, 10'000'000U}) {
      add_keys(sketches, kind, added, count);
      added = count;
      const auto truth = static_cast<double>(count);
      const double scale = 100 / std::max(truth, 1.0);
      int exact = 0;
      int covered = 0;
      double squares = 0;
      double below = 0;
      double above = 0;
      for (const kwise::sketch& one : sketches) {
        const kwise::estimate found = one.count();
        exact += found.is_exact && found.value == truth ? 1 : 0;
        covered += found.lower <= truth && truth <= found.upper ? 1 : 0;
        squares += std::pow((found.value - truth) * scale, 2) / seeds;
        below += (found.value - found.lower) * scale / seeds;
        above += (found.upper - found.value) * scale / seeds;
      }
      std::printf("| %s | %.0f | %d | %d | %.2f%% | -%.1f%% to +%.1f%% |\n", kind, truth, exact,
                  covered, std::sqrt(squares), below, above);
    }
  }
}
