#pragma once

#include <kwise/try_seeds.hpp>

#include "kernels/exact_sum.hpp"

// A sweep tallies its scores: it keeps the best seeds, a histogram and the sum. All three are
// exact, so the result does not depend on how the seeds were divided.
namespace kwise::detail {

/// A long double holds every 64-bit integer and every double.
using ranked_seed = best_seed<long double>;

/// Says whether a run's last seed ended the sweep, by reaching `stop_at` or by scoring NaN.
enum class ending : std::uint64_t { none, reached, not_a_number };

/// The indices of `findings::counts` in a sweep of scores. The bins come last, and are followed by
/// the count of the scores above them.
enum score_count : unsigned {
  real_scores,
  plus_infinities,
  minus_infinities,
  below_bins,
  first_bin
};

/// The tally of a run of consecutive seeds.
struct findings {
  std::uint64_t done = 0;  ///< the number of seeds
  ending end = ending::none;
  std::vector<ranked_seed> best{};      ///< best first
  std::vector<std::uint64_t> counts{};  ///< see `score_count`; a sweep of parities has only bins
  exact_sum sum{};        ///< the sum of the finite scores, which a sweep of parities leaves at 0
  bool minimize = false;  ///< whether the lowest score is the best

  /// Returns findings with the same bins and direction, and no seeds.
  findings blank() const {
    return {0, ending::none, {}, std::vector<std::uint64_t>(counts.size()), {}, minimize};
  }
  /// Returns whether `a` comes before `b` in `best`. The lower seed wins a tie in both directions.
  bool ranks_before(const ranked_seed& a, const ranked_seed& b) const {
    return minimize && a.score != b.score ? a.score < b.score : ranks_higher(a, b);
  }
  /// Adds the run that follows this one, unless this one ended the sweep.
  void append(const findings& next, std::size_t top);
  /// Sorts `best`, and drops all but the first `top`.
  void keep_best(std::size_t top);
};

/// The scores of one tile, and what to keep of them.
struct tally_job {
  number_view scores;
  std::uint64_t first_seed;
  std::size_t top;
  std::optional<long double> floor;  ///< `top` earlier seeds have this score or a better one
  std::optional<long double> stop_at;
  score_bins bins;
};

/// Adds scores to the findings of the seeds before them, up to the first that ends the run.
void tally_on_host(const tally_job& job, findings& found);

/// Compares scores with a threshold. The threshold is a long double, which a GPU does not have, so
/// the test holds the least score of this type that passes, if there is one.
template <class Score>
struct score_test {
  Score least;
  bool is_reachable;
  /// An inverted test passes exactly the scores that would otherwise fail, which are the low ones.
  bool is_inverted = false;

  KWISE_HOST_DEVICE bool is_reached(Score score) const {
    return (is_reachable && score >= least) != is_inverted;
  }
};

/// Returns the test for reaching `stop_at`. `Score` is std::int64_t, std::uint64_t or double.
template <class Score>
score_test<Score> stop_test(const tally_job& job, const findings& found);
/// Returns the test that a later seed must pass to be among the best.
template <class Score>
score_test<Score> best_test(const tally_job& job, const findings& found);

/// Calls `work` with a zero of the 64-bit type that holds these scores.
template <class Work>
void with_score_type(const number_view& scores, const Work& work) {
  if (scores.kind == number_view::type::real) return work(double{});
  scores.kind == number_view::type::signed_integer ? work(std::int64_t{}) : work(std::uint64_t{});
}

/// Returns the index of a score's count. No product here is followed by a sum, so no compiler can
/// fuse the two, and every back end finds the same bin.
KWISE_HOST_DEVICE unsigned bin_of(const score_bins& bins, double score) {
  const auto count = static_cast<unsigned>(bins.count);
  if (score < bins.low) return below_bins;
  if (!(score < bins.high)) return first_bin + count;
  const auto bin = static_cast<unsigned>((score - bins.low) * count / (bins.high - bins.low));
  return first_bin + (bin < count ? bin : count - 1);
}

}  // namespace kwise::detail
