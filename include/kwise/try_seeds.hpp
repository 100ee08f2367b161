#pragma once

#include <algorithm>
#include <functional>
#include <kwise/bulk.hpp>
#include <kwise/detail/cxx20.hpp>
#include <mutex>
#include <optional>

// For objectives that are no sum of parities: score each seed directly. <kwise/try_seeds.cuh> has
// the same call for CUDA.
namespace kwise {

template <class Score>
struct best_seed {
  Score score;
  std::uint64_t seed;  ///< its number; see `family::seed_numbered`
};

namespace detail {

struct higher_score {
  template <class Score>
  KWISE_HOST_DEVICE best_seed<Score> operator()(const best_seed<Score>& a,
                                                const best_seed<Score>& b) const {
    return b.score > a.score || (b.score == a.score && b.seed < a.seed) ? b : a;
  }
};

void check_seed_numbers(const family& of, range seeds);
/// Hands parts of the range to `work`, on the executor's threads.
void for_each_part(const executor& where, range whole, const std::function<void(range)>& work);

}  // namespace detail

/// The seed with the highest `score(h)` among these numbers, and the lowest of equals. `of` is a
/// typed family, and `h` a `seeded_view` of it. `score` returns a number that is not NaN, and is
/// called from several threads. Throws input_error for an empty range, a range past the last seed,
/// or `cuda`.
template <class Family, class Scorer>
auto try_seeds(const executor& where, const Family& of, range seeds, const Scorer& score) {
  using best = best_seed<std::invoke_result_t<const Scorer&, seeded_view<Family>>>;
  const family erased(of);
  detail::check_seed_numbers(erased, seeds);
  std::optional<best> overall;
  std::mutex guard;
  detail::for_each_part(where, seeds, [&](range part) {
    std::vector<std::uint64_t> words = erased.seed_numbered(part.first);
    const seeded_view<Family> h(of, words.data());
    best found{score(h), part.first};
    for (std::uint64_t i = 1; i < part.count; ++i) {
      for (std::size_t j = 0; words[j]++ == of.max_word(j); ++j) words[j] = 0;
      found = detail::higher_score()(found, best{score(h), part.first + i});
    }
    const std::lock_guard lock(guard);
    overall = detail::higher_score()(overall.value_or(found), found);
  });
  return *overall;
}

}  // namespace kwise
