#include "kernels/sweep/tally.hpp"

#include <numeric>

#include "kernels/runtime/views.hpp"

namespace kwise::detail {
namespace {

/// Returns the test that passes scores above `value`, and also equal ones unless `is_strict`.
template <class Score>
score_test<Score> test_above(long double value, bool is_strict) {
  using limits = std::numeric_limits<Score>;
  const auto passes = [&](Score score) { return is_strict ? score > value : score >= value; };
  const Score highest = limits::has_infinity ? limits::infinity() : limits::max();
  if (!passes(highest)) return {highest, false};
  if constexpr (std::is_integral_v<Score>) {
    if (passes(limits::min())) return {limits::min(), true};
    const auto below = static_cast<Score>(std::floor(value));
    return {passes(below) ? below : below + 1, true};
  } else {
    const auto nearest = static_cast<double>(value);
    return {passes(nearest) ? nearest : std::nextafter(nearest, highest), true};
  }
}

/// Returns the test that passes scores better than `value`, and also equal ones unless `is_strict`.
template <class Score>
score_test<Score> test_better(long double value, bool is_strict, bool minimize) {
  // "At most" is the opposite of "above", and "below" is the opposite of "at least". Negating the
  // scores instead would overflow for the lowest signed integer and for all unsigned ones.
  score_test<Score> test = test_above<Score>(value, is_strict != minimize);
  test.is_inverted = minimize;
  return test;
}

/// Appends the seeds that pass the current test, and sorts only after more than `top` have passed.
template <class Score>
void add_best(const tally_job& job, std::span<const Score> scores, findings& found) {
  score_test<Score> candidate = best_test<Score>(job, found);
  const std::size_t sorted_count = found.best.size();
  bool has_changed = false;
  for (std::size_t i = 0; i < scores.size(); ++i) {
    if (!candidate.is_reached(scores[i])) continue;
    found.best.push_back({static_cast<long double>(scores[i]), job.first_seed + i});
    has_changed = true;
    if (found.best.size() < sorted_count + job.top + 1) continue;
    found.keep_best(job.top);
    candidate = best_test<Score>(job, found);
  }
  if (has_changed) found.keep_best(job.top);
}

template <class Score>
void add_sum(std::span<const Score> scores, findings& found) {
  if constexpr (std::is_integral_v<Score>) {
    found.sum.add_at(units_digit, std::accumulate(scores.begin(), scores.end(), int128{0}));
  } else {
    found.sum.add_each(scores.size(), [&](std::size_t i) {
      if (!std::isinf(scores[i])) return decomposed(scores[i]);
      ++found.counts[scores[i] > 0 ? plus_infinities : minus_infinities];
      return decomposed(0);
    });
    found.counts[real_scores] += scores.size();
  }
}

template <class Score>
void tally(const tally_job& job, std::span<const Score> scores, findings& found) {
  const score_test<Score> stop = stop_test<Score>(job, found);
  if (job.stop_at || !std::is_integral_v<Score>) {
    const auto last = std::ranges::find_if(
        scores, [=](Score score) { return std::isnan(score) || stop.is_reached(score); });
    if (last != scores.end()) {
      found.end = std::isnan(*last) ? ending::not_a_number : ending::reached;
      scores = {scores.begin(), last + 1};
    }
  }
  found.done += scores.size();
  if (found.end == ending::not_a_number) return;
  add_best(job, scores, found);
  add_sum(scores, found);
  if (const score_bins bins = job.bins; bins.count != 0) {
    for (const Score score : scores) ++found.counts[bin_of(bins, static_cast<double>(score))];
  }
}

}  // namespace

void findings::keep_best(std::size_t top) {
  std::ranges::sort(best,
                    [&](const ranked_seed& a, const ranked_seed& b) { return ranks_before(a, b); });
  best.resize(std::min(best.size(), top));
}

void findings::append(const findings& next, std::size_t top) {
  if (end != ending::none) return;
  done += next.done;
  end = next.end;
  best.insert(best.end(), next.best.begin(), next.best.end());
  for (std::size_t j = 0; j < counts.size(); ++j) counts[j] += next.counts[j];
  sum += next.sum;
  keep_best(top);
}

template <class Score>
score_test<Score> stop_test(const tally_job& job, const findings& found) {
  return job.stop_at ? test_better<Score>(*job.stop_at, false, found.minimize)
                     : score_test<Score>{};
}

template <class Score>
score_test<Score> best_test(const tally_job& job, const findings& found) {
  // Every listed seed beats the job's floor, so the last of a full list is the stricter bound.
  const std::optional<long double> floor =
      found.best.size() == job.top ? found.best.back().score : job.floor;
  return floor ? test_better<Score>(*floor, true, found.minimize)
               : test_above<Score>(-HUGE_VALL, false);
}

template score_test<std::int64_t> stop_test(const tally_job&, const findings&);
template score_test<std::uint64_t> stop_test(const tally_job&, const findings&);
template score_test<double> stop_test(const tally_job&, const findings&);
template score_test<std::int64_t> best_test(const tally_job&, const findings&);
template score_test<std::uint64_t> best_test(const tally_job&, const findings&);
template score_test<double> best_test(const tally_job&, const findings&);

void tally_on_host(const tally_job& job, findings& found) {
  with_score_type(job.scores, [&]<class Score>(Score) {
    const number_view& given = job.scores;
    if (given.bits == 64)
      return tally<Score>(job, {static_cast<const Score*>(given.data), given.size}, found);
    std::vector<Score> wide(given.size);
    for (std::size_t i = 0; i < wide.size(); ++i) wide[i] = number_at<Score>(given, i);
    tally<Score>(job, wide, found);
  });
}

}  // namespace kwise::detail
