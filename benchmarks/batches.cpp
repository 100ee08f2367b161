// The default `batch` of `try_seeds` by rows beside others, on work drawn at random. Times are
// processor time on one thread. The only argument is the seed of the draws.
#include <array>
#include <cstdio>
#include <ctime>
#include <kwise/try_seeds.hpp>
#include <random>

namespace {

constexpr unsigned draws = 40;
constexpr double shortest_row_bits = 4;
constexpr double longest_row_bits = 19;
/// A sweep has about this many values, so that it takes some hundredths of a second.
constexpr std::uint64_t sweep_values = 1U << 23;
constexpr std::uint64_t fewest_seeds = 64;
/// The first is the default.
constexpr std::array<std::uint64_t, 8> batches{0, 1, 4, 16, 64, 256, 1024, 4096};
constexpr unsigned turns = 3;

/// Returns the sum of a row, or the fullest of 16 bins.
struct row_scorer {
  bool counts_bins;

  std::uint64_t operator()(const kwise::table_row& row) const {
    std::array<std::uint64_t, 16> loads{};
    if (counts_bins) {
      for (std::size_t i = 0; i < row.size(); ++i) ++loads[row[i] % loads.size()];
    } else {
      for (std::size_t i = 0; i < row.size(); ++i) loads[0] += row[i];
    }
    return std::ranges::max(loads);
  }
};

/// Draws a sweep, and returns the default's speed as a multiple of the best batch's.
double speed_of_default(bool is_sampled, std::mt19937_64& random) {
  const auto length = static_cast<std::uint64_t>(
      std::exp2(std::uniform_real_distribution(shortest_row_bits, longest_row_bits)(random)));
  unsigned bits = 8U << random() % 3;
  while (length > std::uint64_t{1} << bits) bits *= 2;
  const kwise::family of("poly", {.bits = bits, .k = 8});
  const kwise::seed_range seeds(random() >> 1, std::max(sweep_values / length, fewest_seeds),
                                is_sampled);
  const row_scorer score{random() % 2 == 0};

  std::array<double, batches.size()> times{};
  times.fill(HUGE_VAL);
  for (std::size_t run = 0; run < turns * batches.size(); ++run) {
    const std::size_t i = run % batches.size();
    if (batches[i] > seeds.count) continue;
    const std::clock_t start = std::clock();
    kwise::try_seeds(kwise::cpu{1}, of, seeds, {0, length}, score, {.batch = batches[i]});
    times[i] = std::min(times[i], static_cast<double>(std::clock() - start));
  }
  return std::ranges::min(std::span(times).subspan(1)) / times[0];
}

}  // namespace

int main(int count, char** arguments) {
  const unsigned long seed = count > 1 ? std::stoul(arguments[1]) : std::random_device()() >> 16;
  std::mt19937_64 random(seed);
  std::printf("\n| C++, seed %lu | times the best batch |\n| --- | --- |\n", seed);
  for (const bool is_sampled : {false, true}) {
    std::vector<double> speeds(draws);
    for (double& speed : speeds) speed = speed_of_default(is_sampled, random);
    std::ranges::sort(speeds);
    std::printf("| %s seeds | %.2f (%.2f to %.2f) |\n", is_sampled ? "sampled" : "numbered",
                speeds[draws / 2], speeds.front(), speeds.back());
  }
}
