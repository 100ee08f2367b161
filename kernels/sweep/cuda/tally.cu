// Tallies scores where they are, and sends the host only totals and the few seeds that may be among
// the best. A tile with many of those, or with the end of the sweep, is left to the host.
#include "kernels/runtime/cuda/launch.cuh"
#include "kernels/sweep/cuda/primitives.hpp"

namespace kwise::detail::gpu {
namespace {

constexpr unsigned scores_a_thread = 32;
constexpr unsigned most_candidates = 1U << 12;
constexpr unsigned most_shared_counts = 1U << 12;
static_assert(scores_a_thread <= running_sum::most_terms);

/// The words that the kernel adds to. Each lane has digits of its own, so that atomics spread out.
enum tally_word : unsigned { ends, candidates, digits, counts = digits + 32 * sum_digits };

template <class Score>
__global__ void __launch_bounds__(block_threads)
    tally_scores(number_view scores, score_test<Score> stop, score_test<Score> good,
                 score_bins bins, std::uint64_t* words, best_seed<Score>* listed) {
  __shared__ unsigned near_counts[most_shared_counts];
  const auto all_counts = static_cast<unsigned>(first_bin + bins.count + 1);
  const unsigned near = bins.count != 0 && all_counts <= most_shared_counts ? all_counts : 0;
  for (unsigned j = threadIdx.x; j < near; j += block_threads) near_counts[j] = 0;
  __syncthreads();
  const auto spill = [own = words + digits + lane() * sum_digits](unsigned digit,
                                                                  std::int64_t amount) {
    atomic_add(own + digit, static_cast<std::uint64_t>(amount));
  };
  running_sum sum;
  unsigned infinities[2] = {};
  for (std::uint64_t i = thread_index(); i < scores.size; i += grid_threads()) {
    const auto score = number_at<Score>(scores, i);
    if (higher_score::is_nan(score) || stop.is_reached(score)) {
      words[ends] = 1;
      break;
    }
    if (good.is_reached(score)) {
      const std::uint64_t place = atomic_add(words + candidates, 1);
      if (place >= most_candidates) break;
      listed[place] = {score, i};
    }
    if (std::is_integral_v<Score> || !isinf(static_cast<double>(score)))
      sum.add(score, spill);
    else
      score > 0 ? ++infinities[0] : ++infinities[1];
    if (near != 0)
      atomicAdd(near_counts + bin_of(bins, static_cast<double>(score)), 1);
    else if (bins.count != 0)
      atomic_add(words + counts + bin_of(bins, static_cast<double>(score)), 1);
  }
  sum.flush(spill);
  if (infinities[0] != 0) atomic_add(words + counts + plus_infinities, infinities[0]);
  if (infinities[1] != 0) atomic_add(words + counts + minus_infinities, infinities[1]);
  __syncthreads();
  for (unsigned j = threadIdx.x; j < near; j += block_threads) {
    if (near_counts[j] != 0) atomic_add(words + counts + j, near_counts[j]);
  }
}

template <class Score>
bool tally_on_device(const tally_job& job, findings& found, const cuda& where) {
  std::vector<std::uint64_t> words(counts + found.counts.size());
  const scratch<std::uint64_t> totals(words.size(), where.stream);
  const scratch<best_seed<Score>> listed(most_candidates, where.stream);
  clear(totals.get(), words.size(), where.stream);
  launch("tallying scores", tally_scores<Score>,
         blocks_for(divide_up(job.scores.size, scores_a_thread)), where.stream, job.scores,
         stop_test<Score>(job), best_test<Score>(job, found), job.bins, totals.get(), listed.get());
  copy_and_wait(where, totals.get(), std::span(words).size_bytes(), words.data());
  if (words[ends] != 0 || words[candidates] > most_candidates) return false;

  std::vector<best_seed<Score>> best(words[candidates]);
  if (!best.empty()) copy_and_wait(where, listed.get(), std::span(best).size_bytes(), best.data());
  for (const auto& [score, i] : best)
    found.best.push_back({static_cast<long double>(score), job.first_seed + i});
  for (unsigned j = 0; j < 32 * sum_digits; ++j)
    found.sum[j % sum_digits] += static_cast<std::int64_t>(words[digits + j]);
  for (std::size_t j = 0; j < found.counts.size(); ++j) found.counts[j] += words[counts + j];
  if (!std::is_integral_v<Score>) found.counts[real_scores] += job.scores.size;
  found.done += job.scores.size;
  found.settle(job.top);
  return true;
}

}  // namespace

void tally(const tally_job& job, findings& found, const cuda& where) {
  with_score_type(job.scores, [&]<class Score>(Score) {
    if (tally_on_device<Score>(job, found, where)) return;
    std::vector<std::uint64_t> words(job.scores.size);
    copy_and_wait(where, job.scores.data, bytes_for(job.scores.size, job.scores.bits),
                  words.data());
    tally_job near = job;
    near.scores.data = words.data();
    tally_on_host(near, found);
  });
}

}  // namespace kwise::detail::gpu
