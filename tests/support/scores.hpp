#pragma once

#include <kwise/try_seeds.hpp>
#include <numeric>

// Sweeps of scores as a plain loop, for every test program.
namespace kwise::test {

/// Of a row or a generator. Its values are eighths, which tie often and add without rounding.
struct bumps {
  KWISE_HOST_DEVICE double operator()(const table_row& row) const {
    int sum = 0;
    for (unsigned i = 0; i < row.size(); ++i) sum += bump(i, row[i]);
    return sum / 8.0;
  }
  template <class Family>
  KWISE_HOST_DEVICE double operator()(const seeded_view<Family>& h) const {
    int sum = 0;
    for (unsigned i = 0; i < count; ++i) sum += bump(i, h(first + i));
    return sum / 8.0;
  }

  KWISE_HOST_DEVICE static int bump(unsigned i, std::uint64_t value) {
    return static_cast<int>(value % 5 * (i % 3)) - 2;
  }

  range positions() const { return {first, count}; }

  std::uint64_t first;
  unsigned count;
};

inline std::vector<long double> plain_scores(const family& of, seed_range seeds, bumps score) {
  std::vector<long double> scores;
  for (std::uint64_t i = 0; i < seeds.count; ++i) {
    const generator h = seeds.is_sampled
                            ? generator::from_number(seeds.first + i, of)
                            : generator::from_words(of.seed_numbered(seeds.first + i), of);
    scores.push_back(0);
    for (unsigned j = 0; j < score.count; ++j)
      scores.back() += bumps::bump(j, h(score.first + j)) / 8.0L;
  }
  return scores;
}

/// The first field in which a result differs from a plain loop over these scores, if there is one.
template <class Score>
std::string difference(const try_result<Score>& found, std::vector<long double> scores,
                       std::uint64_t first, const try_options& options) {
  const auto beats = [&](long double a, long double b) { return options.minimize ? a < b : a > b; };
  const auto stop = std::find_if(scores.begin(), scores.end(), [&](long double score) {
    return options.stop_at && !beats(*options.stop_at, score);
  });
  const bool reached = stop != scores.end();
  if (reached) scores.erase(stop + 1, scores.end());
  if (!found.complete || found.reached != reached) return "complete or reached";
  if (found.tried != scores.size()) return "tried";

  std::vector<std::uint64_t> order(scores.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](auto a, auto b) { return beats(scores[a], scores[b]); });
  if (found.best.size() != std::min<std::size_t>(order.size(), reached ? 1 : options.top))
    return "top";
  for (std::size_t i = 0; i < found.best.size(); ++i) {
    if (found.best[i].seed != first + order[i] || found.best[i].score != scores[order[i]])
      return "best";
  }

  const long double sum = std::accumulate(scores.begin(), scores.end(), 0.0L);
  const double mean = static_cast<double>(sum) / static_cast<double>(scores.size());
  if (sum == static_cast<double>(sum) ? found.mean != mean
                                      : std::abs(found.mean / mean - 1) > 1e-15)
    return "mean";

  const auto [low, high, count] = options.bins;
  std::vector<std::uint64_t> bins(count + 2);
  for (const long double score : count != 0 ? scores : std::vector<long double>()) {
    ++bins[score < low     ? 0
           : score >= high ? count + 1
                           : 1 + static_cast<std::size_t>((score - low) * count / (high - low))];
  }
  const bool has_bins = found.below == bins.front() && found.above == bins.back() &&
                        found.histogram == std::vector(bins.begin() + 1, bins.end() - 1);
  return has_bins ? "" : "histogram";
}

/// nvcc 12.0 drops the designated initializers that follow a skipped member.
inline try_options with_bins(unsigned top, std::optional<long double> stop_at = {}) {
  return {top, stop_at, {-1, 1.5, 10}};
}

inline try_options minimizing(try_options options) {
  options.minimize = true;
  return options;
}

}  // namespace kwise::test
