#pragma once

#include <thrust/iterator/counting_iterator.h>
#include <thrust/iterator/transform_iterator.h>

#include <chrono>
#include <cub/device/device_reduce.cuh>
#include <kwise/try_seeds.hpp>
#include <limits>

namespace kwise {
namespace detail {

inline constexpr unsigned max_device_seed_words = 65;

template <class Family, class Scorer, class Score>
struct seed_scorer {
  Family of;
  Scorer score;
  std::uint64_t first;

  __device__ best_seed<Score> operator()(std::int64_t offset) const {
    const std::uint64_t number = first + static_cast<std::uint64_t>(offset);
    std::uint64_t
        words[Family::seed_capacity == dynamic ? max_device_seed_words : Family::seed_capacity];
    std::uint64_t rest = number;
    for (std::size_t j = 0; j < of.seed_size(); ++j) {
      const std::uint64_t max = of.max_word(j);
      const bool is_mask = (max & (max + 1)) == 0;
      words[j] = is_mask ? rest & max : rest % (max + 1);
      rest =
          is_mask ? shift_right({rest, 0}, static_cast<unsigned>(__popcll(max))) : rest / (max + 1);
    }
    return {score(seeded_view<Family>(of, words)), number};
  }
};

/// Calls `reduce` as CUB wants it, on the executor's device, and copies its result to the host. The
/// result is a cudaError_t.
void reduce_on_device(
    const cuda& where, void* result, std::size_t result_bytes,
    const std::function<int(void* workspace, std::size_t& bytes, void* result)>& reduce);

}  // namespace detail

/// `try_seeds` with a thread for each seed and a functor that runs on the device. It synchronizes.
/// A family with run-time parameters has at most 65 seed words here.
template <class Family, class Scorer>
auto try_seeds(const cuda& where, const Family& of, range seeds, const Scorer& score) {
  using score_type = decltype(score(std::declval<seeded_view<Family>>()));
  using limits = std::numeric_limits<score_type>;
  detail::check_seed_numbers(of, seeds);
  if (Family::seed_capacity == dynamic)
    detail::checked_range("the number of seed words", of.seed_size(), 1,
                          detail::max_device_seed_words);
  best_seed<score_type> best{limits::has_infinity ? -limits::infinity() : limits::lowest(),
                             ~std::uint64_t{0}};
  // CUB counts in an int, and a display's watchdog ends a long launch. So parts grow from a small
  // one, for as long as they are quick.
  std::uint64_t length = 1U << 14;
  while (seeds.count != 0) {
    const std::uint64_t count = std::min(length, seeds.count);
    const auto scores = THRUST_NS_QUALIFIER::make_transform_iterator(
        THRUST_NS_QUALIFIER::counting_iterator<std::int64_t>(0),
        detail::seed_scorer<Family, Scorer, score_type>{of, score, seeds.first});
    const auto start = std::chrono::steady_clock::now();
    detail::reduce_on_device(
        where, &best, sizeof best, [&](void* workspace, std::size_t& bytes, void* result) {
          return CUB_NS_QUALIFIER::DeviceReduce::Reduce(
              workspace, bytes, scores, static_cast<best_seed<score_type>*>(result),
              static_cast<int>(count), detail::higher_score(), best, where.stream);
        });
    if (length < 1U << 30 &&
        std::chrono::steady_clock::now() - start < std::chrono::milliseconds(50))
      length *= 4;
    seeds = {seeds.first + count, seeds.count - count};
  }
  return best;
}

}  // namespace kwise
