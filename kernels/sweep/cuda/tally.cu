// Tallies scores on the device, and sends the host only the totals and the candidates, which are
// the few seeds that may be among the best. The host tallies a tile itself if it has too many
// candidates, or a score that ends the sweep.
#include "kernels/runtime/cuda/launch.cuh"
#include "kernels/sweep/cuda/primitives.hpp"

namespace kwise::detail::gpu {
namespace {

/// A thread takes this many scores, so that its atomics at the end cost little beside them.
constexpr unsigned scores_per_thread = 32;
/// This is four times the largest `top`, so that as a rule only a sweep's first tile has more.
constexpr unsigned max_candidates = 1U << 12;
/// A histogram with up to this many counts is kept in shared memory, where it takes 16 KiB.
constexpr unsigned max_shared_counts = 1U << 12;

/// The layout of the words that the kernel writes. Each lane of a warp has its own digits of the
/// sum, so that the lanes' atomics do not collide.
enum tally_word : unsigned {
  ends_sweep,
  candidate_count,
  first_digit,
  first_count = first_digit + warp_threads * sum_digits
};

/// Feeds one thread's scores to the digits of an `exact_sum` in global memory. Atomics are slow, so
/// it adds in a window of 128 bits, in registers, for as long as the scores have similar sizes.
/// Each digit has a word of 64 bits, in which its carries collect until the host reads it.
class sum_window {
public:
  /// A shifted significand has up to 53 + 63 bits, so this many cannot overflow the window.
  static constexpr unsigned max_terms = 1024;

  __device__ explicit sum_window(std::uint64_t* digits) : digits_(digits) {}

  template <class Score>
  __device__ void add(Score score) {
    if constexpr (std::is_integral_v<Score>) {
      value_ += score;
    } else {
      const scaled_integer term = decomposed(score);
      if (term.significand == 0) return;
      if (term.place - sum_digit_bits * lowest_digit_ >= places) {
        flush();
        lowest_digit_ = (term.place - margin) / sum_digit_bits;
      }
      value_ += int128{term.significand}
                << ((term.place - sum_digit_bits * lowest_digit_) % places);
    }
  }

  __device__ void flush() {
    for (unsigned j = 0; j < 4 && value_ != 0; ++j, value_ >>= sum_digit_bits) {
      atomic_add(digits_ + lowest_digit_ + j,
                 static_cast<std::uint64_t>(j == 3 ? value_ : value_ & 0xFFFFFFFF));
    }
    value_ = 0;
  }

private:
  /// The window takes terms at this many consecutive places.
  static constexpr unsigned places = 64;
  /// The window starts at least this far below the term that moved it, so that smaller terms fit
  /// too. It is the place of the least double, so no window starts below digit 0.
  static constexpr unsigned margin = 14;

  std::uint64_t* digits_;
  int128 value_ = 0;
  unsigned lowest_digit_ = units_digit;
};
static_assert(scores_per_thread <= sum_window::max_terms);

template <class Score>
__global__ void __launch_bounds__(block_threads)
    tally_scores(number_view scores, score_test<Score> stop, score_test<Score> candidate,
                 score_bins bins, std::uint64_t* words, best_seed<Score>* candidates) {
  __shared__ unsigned shared_counts[max_shared_counts];
  const auto all_counts = static_cast<unsigned>(first_bin + bins.count + 1);
  const unsigned in_shared = bins.count != 0 && all_counts <= max_shared_counts ? all_counts : 0;
  for (unsigned j = threadIdx.x; j < in_shared; j += block_threads) shared_counts[j] = 0;
  __syncthreads();

  std::uint64_t* const counts = words + first_count;
  sum_window sum(words + first_digit + lane() * sum_digits);
  unsigned infinities[2] = {};
  for (std::uint64_t i = thread_index(); i < scores.size; i += grid_threads()) {
    const auto score = number_at<Score>(scores, i);
    if (is_nan_score(score) || stop.is_reached(score)) {
      words[ends_sweep] = 1;
      break;
    }
    if (candidate.is_reached(score)) {
      const std::uint64_t place = atomic_add(words + candidate_count, 1);
      if (place >= max_candidates) break;
      candidates[place] = {score, i};
    }
    if (std::is_integral_v<Score> || !isinf(static_cast<double>(score)))
      sum.add(score);
    else
      score > 0 ? ++infinities[0] : ++infinities[1];
    if (in_shared != 0)
      atomicAdd(shared_counts + bin_of(bins, static_cast<double>(score)), 1);
    else if (bins.count != 0)
      atomic_add(counts + bin_of(bins, static_cast<double>(score)), 1);
  }

  sum.flush();
  if (infinities[0] != 0) atomic_add(counts + plus_infinities, infinities[0]);
  if (infinities[1] != 0) atomic_add(counts + minus_infinities, infinities[1]);
  __syncthreads();
  for (unsigned j = threadIdx.x; j < in_shared; j += block_threads) {
    if (shared_counts[j] != 0) atomic_add(counts + j, shared_counts[j]);
  }
}

/// Returns false, and leaves `found` as it was, if the host must tally this tile.
template <class Score>
bool tally_on_device(const tally_job& job, findings& found, const cuda& where) {
  std::vector<std::uint64_t> words(first_count + found.counts.size());
  const scratch<std::uint64_t> totals(words.size(), where.stream);
  const scratch<best_seed<Score>> candidates(max_candidates, where.stream);
  clear(totals.get(), words.size(), where.stream);
  launch("tallying scores", tally_scores<Score>,
         blocks_for(divide_up(job.scores.size, scores_per_thread)), where.stream, job.scores,
         stop_test<Score>(job, found), best_test<Score>(job, found), job.bins, totals.get(),
         candidates.get());
  copy_and_wait(where, totals.get(), std::span(words).size_bytes(), words.data());
  if (words[ends_sweep] != 0 || words[candidate_count] > max_candidates) return false;

  std::vector<best_seed<Score>> best(words[candidate_count]);
  if (!best.empty())
    copy_and_wait(where, candidates.get(), best.size() * sizeof best[0], best.data());
  for (const auto& [score, i] : best)
    found.best.push_back({static_cast<long double>(score), job.first_seed + i});
  found.keep_best(job.top);
  for (unsigned digit = 0; digit < sum_digits; ++digit) {
    std::int64_t amount = 0;
    for (unsigned owner = 0; owner < warp_threads; ++owner)
      amount += static_cast<std::int64_t>(words[first_digit + owner * sum_digits + digit]);
    found.sum.add_at(digit, amount);
  }
  for (std::size_t j = 0; j < found.counts.size(); ++j) found.counts[j] += words[first_count + j];
  if (!std::is_integral_v<Score>) found.counts[real_scores] += job.scores.size;
  found.done += job.scores.size;
  return true;
}

}  // namespace

void tally(const tally_job& job, findings& found, const cuda& where) {
  with_score_type(job.scores, [&]<class Score>(Score) {
    if (tally_on_device<Score>(job, found, where)) return;
    std::vector<std::uint64_t> words(job.scores.size);
    copy_and_wait(where, job.scores.data, bytes_for(job.scores.size, job.scores.bits),
                  words.data());
    tally_job copied = job;
    copied.scores.data = words.data();
    tally_on_host(copied, found);
  });
}

}  // namespace kwise::detail::gpu
