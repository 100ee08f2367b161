#include "host/sweep/rescoring.hpp"

#include <cmath>
#include <iomanip>
#include <sstream>

#include "host/io/bytes/text.hpp"

namespace kwise::detail {
namespace {

/// A few seeds are enough to tell two objectives apart, and one seed may take long.
constexpr std::size_t most_rescored_seeds = 16;
/// Real scores may round differently on another machine, by up to this share of their size.
constexpr long double share_of_score = 1e-3L;
/// A score near 0 may be a difference of terms as large as the mean, and keep this share of them as
/// its error.
constexpr long double share_of_mean = 1e-9L;
/// Penalties can make the mean far larger than any good score, so that error is capped.
constexpr long double largest_error_near_zero = 1e-6L;
/// A noisy scorer with few values may repeat itself by chance, but hardly this many times.
constexpr unsigned repeats_to_rule_out_noise = 16;

long double score_in(const findings& of_one_seed) {
  return of_one_seed.end == ending::not_a_number ? std::numeric_limits<long double>::quiet_NaN()
                                                 : of_one_seed.best[0].score;
}

bool are_close(long double a, long double b, double mean) {
  if (!std::isfinite(a) || !std::isfinite(b)) return false;
  const long double error_near_zero =
      std::isfinite(mean) ? std::min(share_of_mean * std::abs(mean), largest_error_near_zero) : 0;
  return std::abs(a - b) <= share_of_score * std::max(std::abs(a), std::abs(b)) + error_near_zero;
}

std::string score_text(long double score) {
  std::ostringstream text;
  // A 64-bit integer has up to 20 digits.
  text << std::setprecision(std::trunc(score) == score ? 20 : 9) << score;
  return text.str();
}

}  // namespace

void check_same_scorer(const sweep_state& resumed, const std::string& path,
                       const std::function<findings(std::uint64_t seed)>& score_alone) {
  const std::span best(resumed.found.best);
  const double mean = result_of(resumed).mean;
  for (const auto& [stored, seed] : best.first(std::min(best.size(), most_rescored_seeds))) {
    const findings again = score_alone(seed);
    const long double score = score_in(again);
    const bool has_reals = resumed.found.counts[real_scores] + again.counts[real_scores] != 0;
    if (score == stored || (has_reals && are_close(score, stored, mean))) continue;
    // A scorer with noise of its own does not even agree with itself, so nothing can be concluded.
    for (unsigned repeat = 0; repeat < repeats_to_rule_out_noise && !std::isnan(score); ++repeat) {
      if (score_in(score_alone(seed)) != score) return;
    }
    refuse(io::escaped(path), ": the checkpoint belongs to another objective: it has the score ",
           score_text(stored), " for seed ", seed, ", and this scorer gives ", score_text(score),
           ". If you have changed the scorer, delete the checkpoint or choose another path");
  }
}

}  // namespace kwise::detail
