#pragma once

#include <cstring>
#include <kwise/try_seeds.hpp>

// What a sweep keeps of its scores. Every part of it is exact, so nothing depends on how the seeds
// were divided.
namespace kwise::detail {

/// A long double holds every 64-bit integer and every double.
using ranked_seed = best_seed<long double>;

/// Why a run of seeds ended with its last one.
enum class ending : std::uint64_t { none, reached, not_a_number };

/// A sum of scores has digits of 32 bits, lowest first, in units of 2^-1088. The last has the sign.
inline constexpr unsigned sum_digits = 69;
inline constexpr unsigned fraction_digits = 34;

/// Where a sweep of scores keeps each count. The last count is of the scores above the bins.
enum score_count : unsigned {
  real_scores,
  plus_infinities,
  minus_infinities,
  below_bins,
  first_bin
};

/// Of a run of consecutive seeds.
struct findings {
  std::uint64_t done = 0;
  ending end = ending::none;
  std::vector<ranked_seed> best{};      ///< in rank order
  std::vector<std::uint64_t> counts{};  ///< for a sum of parities, only its histogram
  std::vector<std::int64_t> sum{};      ///< and no sum

  /// Of the same sweep, with no seeds.
  findings blank() const {
    return {0,
            ending::none,
            {},
            std::vector<std::uint64_t>(counts.size()),
            std::vector<std::int64_t>(sum.size())};
  }
  /// Takes in the run that follows, unless this one has ended.
  void append(const findings& next, std::size_t top);
  /// Sorts the best and drops all but `top`, and carries the digits.
  void settle(std::size_t top);
};

struct tally_job {
  number_view scores;
  std::uint64_t first_seed;
  std::size_t top;
  std::optional<long double> floor;  ///< `top` earlier seeds have at least this score
  std::optional<long double> stop_at;
  score_bins bins;
};

/// Adds scores to the findings of the seeds before them, up to the first that ends the run.
void tally_on_host(const tally_job& job, findings& found);

/// A test of scores against any real number, in their own type.
template <class Score>
struct score_test {
  Score least;
  bool is_reachable;

  KWISE_HOST_DEVICE bool is_reached(Score score) const { return is_reachable && score >= least; }
};

/// These are defined for std::int64_t, std::uint64_t and double.
template <class Score>
score_test<Score> stop_test(const tally_job& job);
/// What a later seed must reach to be among the best.
template <class Score>
score_test<Score> best_test(const tally_job& job, const findings& found);

/// Calls `work` with a zero of the 64-bit type that holds these scores.
template <class Work>
void with_score_type(const number_view& scores, const Work& work) {
  if (scores.kind == number_view::type::real) return work(double{});
  scores.kind == number_view::type::signed_integer ? work(std::int64_t{}) : work(std::uint64_t{});
}

/// The place of a score's count. No product is followed by a sum, so no compiler can fuse them.
KWISE_HOST_DEVICE unsigned bin_of(const score_bins& bins, double score) {
  const auto count = static_cast<unsigned>(bins.count);
  if (score < bins.low) return below_bins;
  if (!(score < bins.high)) return first_bin + count;
  const auto bin = static_cast<unsigned>((score - bins.low) * count / (bins.high - bins.low));
  return first_bin + (bin < count ? bin : count - 1);
}

/// Adds up to `most_terms` finite scores in 128 bits. It calls spill(digit, amount) only when a
/// score does not fit beside the others, and in `flush`.
class running_sum {
public:
  static constexpr unsigned most_terms = 1024;

  template <class Score, class Spill>
  KWISE_HOST_DEVICE void add(Score score, const Spill& spill) {
    if constexpr (std::is_integral_v<Score>) {
      value_ += score;
    } else {
      std::uint64_t bits = 0;
      memcpy(&bits, &score, sizeof bits);
      if (bits << 1 == 0) return;
      const auto exponent = static_cast<unsigned>(bits >> 52) & 0x7FF;
      const auto size = static_cast<std::int64_t>((bits & low_mask(52)) |
                                                  (exponent != 0 ? std::uint64_t{1} << 52 : 0));
      const unsigned place = (exponent != 0 ? exponent : 1) + 32 * fraction_digits - 1075;
      if (place - 32 * digit_ >= 64) {
        flush(spill);
        digit_ = (place - 14) / 32;
      }
      value_ += int128{bits >> 63 != 0 ? -size : size} << ((place - 32 * digit_) % 64);
    }
  }

  template <class Spill>
  KWISE_HOST_DEVICE void flush(const Spill& spill) {
    for (unsigned j = 0; j < 4 && value_ != 0; ++j, value_ >>= 32)
      spill(digit_ + j, static_cast<std::int64_t>(j == 3 ? value_ : value_ & 0xFFFFFFFF));
    value_ = 0;
  }

private:
  int128 value_ = 0;
  unsigned digit_ = fraction_digits;
};

}  // namespace kwise::detail
