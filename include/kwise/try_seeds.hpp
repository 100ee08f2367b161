#pragma once

#include <algorithm>
#include <functional>
#include <kwise/bulk.hpp>
#include <kwise/detail/cxx20.hpp>
#include <kwise/sweep.hpp>
#include <mutex>
#include <optional>

// Sweeps of any objective: a function of yours scores each seed, and the highest score wins. Of
// equal ones the lowest seed wins. <kwise/try_seeds.cuh> has the same calls for CUDA.
//
// These calls synchronize. They throw input_error for an empty range, for seeds or positions past
// the end, for a score that is NaN, and for a checkpoint of another sweep.
namespace kwise {

template <class Score>
struct best_seed {
  Score score;
  std::uint64_t seed;  ///< its number, for `family::seed_numbered` or, if sampled, `from_number`
};

/// A range of seed numbers, or of sampled seeds.
struct seed_range {
  KWISE_HOST_DEVICE seed_range(std::uint64_t first_number, std::uint64_t how_many,
                               bool samples = false)
      : first(first_number), count(how_many), is_sampled(samples) {}
  seed_range(range numbers) : seed_range(numbers.first, numbers.count) {}
  seed_range(sampled numbers) : seed_range(numbers.first, numbers.count, true) {}

  std::uint64_t first;
  std::uint64_t count;
  bool is_sampled;
};

/// `count` equal bins, up to 65536, from `low` up to but not including `high`.
struct score_bins {
  double low = 0;
  double high = 0;
  std::uint64_t count = 0;
};

struct try_options {
  unsigned top = 1;  ///< how many of the best seeds to list, up to 1024
  /// Ends the sweep at the lowest seed with at least this score.
  std::optional<long double> stop_at{};
  score_bins bins{};
  kwise::shard shard{};
  /// Resumed if it exists; replaced at intervals, on a stop or a failure, and at the end.
  std::string checkpoint{};
  double checkpoint_seconds = 30;
  /// Of the objective, in up to 1024 bytes. A checkpoint or a shard of another name is refused.
  std::string name{};
  progress_callback on_progress{};
  process_group* group = nullptr;
};

/// All of a result but its best seeds. It covers the first `tried` seeds of the range or shard.
struct try_totals {
  std::uint64_t tried = 0;
  double mean = 0;                       ///< the exact mean, rounded once; NaN if no seed was tried
  std::vector<std::uint64_t> histogram;  ///< the number of seeds in each bin
  std::uint64_t below = 0;               ///< the number of seeds below the first bin
  std::uint64_t above = 0;               ///< and from the end of the last
  bool reached = false;                  ///< whether a seed reached `stop_at`
  bool complete = true;                  ///< false if the callback stopped the sweep
  bool whole_scores = true;              ///< whether every score had an integer type
  kwise::shard shard;
  std::string record;  ///< the bytes of a checkpoint: all that `merge` and `save_shard` read
};

template <class Score>
struct try_result : try_totals {
  /// Best first. If a seed reached `stop_at`, that seed alone.
  std::vector<best_seed<Score>> best;
};

/// The values of one seed at consecutive positions, for as long as its scorer runs.
class table_row {
public:
  KWISE_HOST_DEVICE table_row(const void* values, std::size_t count, unsigned bits)
      : values_(values), size_(count), bits_(bits) {}

  KWISE_HOST_DEVICE std::size_t size() const { return size_; }
  KWISE_HOST_DEVICE std::uint64_t operator[](std::size_t i) const {
    assert(i < size_);
    return bits_ == 8    ? static_cast<const std::uint8_t*>(values_)[i]
           : bits_ == 16 ? static_cast<const std::uint16_t*>(values_)[i]
           : bits_ == 32 ? static_cast<const std::uint32_t*>(values_)[i]
                         : static_cast<const std::uint64_t*>(values_)[i];
  }

private:
  const void* values_;
  std::size_t size_;
  unsigned bits_;
};

/// Some seeds and their rows, in the executor's memory, and with `cuda` in its stream's order.
struct seed_table {
  seed_range seeds;
  std::shared_ptr<void> values;  ///< not written again for as long as you keep a copy
  unsigned bits;                 ///< of a value: the least of 8, 16, 32 and 64 that will do
  std::uint64_t pitch;           ///< bytes from a row to the next
  void* scores;                  ///< room for 8 bytes a seed, should the scorer want it
};

/// Returns a score for each row, on the host or on the executor's device. They must last until its
/// next call.
using table_scorer = std::function<number_view(const seed_table&)>;

/// Scores a whole table at a time, on the caller's thread: the form for kernels and array libraries
/// of your own. Rows follow each other without gaps. `automatic` is the CPU.
try_result<long double> try_tables(const executor& where, const family& of, seed_range seeds,
                                   range positions, const table_scorer& score,
                                   const try_options& options = {});

namespace detail {

/// The same on the executor's threads, or on the device with rows padded to 16 bytes. Without
/// positions there are no rows.
try_result<long double> try_tiles(const executor& where, const family& of, seed_range seeds,
                                  std::optional<range> positions, const table_scorer& score,
                                  const try_options& options);
try_result<long double> merge_records(std::span<const std::string_view> records);

void check_seed_range(const family& of, seed_range seeds);
void check_on_host(const executor& where);
[[noreturn]] void refuse_nan(std::uint64_t seed);
/// Hands parts of the seeds to `work`, on the executor's threads.
void for_each_part(const executor& where, seed_range whole,
                   const std::function<void(seed_range)>& work);

template <class Scorer, class Argument>
using score_of = std::remove_cvref_t<std::invoke_result_t<const Scorer&, const Argument&>>;

template <class Score>
struct score_types {
  static_assert(std::is_arithmetic_v<Score> &&
                    (std::is_floating_point_v<Score> || sizeof(Score) <= 8),
                "a score must be a real number, or an integer of up to 64 bits");
  using stored =
      std::conditional_t<std::is_floating_point_v<Score>, double,
                         std::conditional_t<std::is_signed_v<Score>, std::int64_t, std::uint64_t>>;
  using reported = std::conditional_t<std::is_same_v<Score, long double>, double, Score>;
};

/// Throws input_error for a score that the type does not hold, as a file may have.
template <class Score>
try_result<Score> with_scores_as(const try_result<long double>& found) {
  using limits = std::numeric_limits<Score>;
  try_result<Score> result{found, {}};
  for (const auto& [score, seed] : found.best) {
    const bool in_range = (score >= limits::lowest() && score <= limits::max()) ||
                          (limits::has_infinity && std::isinf(score));
    if (!in_range || static_cast<long double>(static_cast<Score>(score)) != score)
      refuse("the score of seed ", seed, " does not fit the type that was asked for");
    result.best.push_back({static_cast<Score>(score), seed});
  }
  return result;
}

/// Calls visit(h, i) for seed i of the range.
template <class Family, class Visit>
void for_each_seed(const Family& of, seed_range seeds, const Visit& visit) {
  std::vector<std::uint64_t> words(of.seed_size());
  const seeded_view<Family> h(of, words.data());
  write_seed(of, seeds.first, seeds.is_sampled, words.data());
  for (std::uint64_t i = 0; i < seeds.count; ++i) {
    if (i != 0) advance_seed(of, seeds.first + i, seeds.is_sampled, words.data());
    visit(h, i);
  }
}

/// With the scorer inlined, reading a row is a plain load.
template <unsigned Bits, class Scorer, class Stored>
[[gnu::flatten]] void score_rows(const seed_table& tile, std::size_t columns, const Scorer& score,
                                 Stored* scores) {
  const auto* values = static_cast<const char*>(tile.values.get());
  for (std::uint64_t i = 0; i < tile.seeds.count; ++i) {
    const table_row row(values + i * tile.pitch, columns, Bits);
    scores[i] = static_cast<Stored>(score(row));
  }
}

/// A NaN outranks every number, so that it is found.
struct higher_score {
  template <class Score>
  KWISE_HOST_DEVICE static bool is_nan(const Score& score) {
    if constexpr (std::is_floating_point_v<Score>)
      return score != score;  // NOLINT(misc-redundant-expression)
    else
      return false;
  }

  template <class Score>
  KWISE_HOST_DEVICE best_seed<Score> operator()(const best_seed<Score>& a,
                                                const best_seed<Score>& b) const {
    if (is_nan(b.score)) return is_nan(a.score) && a.seed < b.seed ? a : b;
    return b.score > a.score || (b.score == a.score && b.seed < a.seed) ? b : a;
  }
};

template <class Seeds>
seed_range seeds_in(const Seeds& seeds) {
  if constexpr (std::is_convertible_v<Seeds, range>)
    return static_cast<range>(seeds);
  else
    return seeds;
}

}  // namespace detail

/// Scores each seed by `score(h)`, where `h` is a `seeded_view` of the family. `score` is called
/// from several threads, and returns an integer or a real; a long double is rounded to a double.
/// Also throws input_error if `are_constant(of, seeds)`, and for `cuda`.
template <class Family, class Scorer>
auto try_seeds(const executor& where, const Family& of, seed_range seeds, const Scorer& score,
               const try_options& options) {
  using types = detail::score_types<detail::score_of<Scorer, seeded_view<Family>>>;
  detail::check_on_host(where);
  const auto score_tile = [&](const seed_table& tile) {
    auto* scores = static_cast<typename types::stored*>(tile.scores);
    detail::for_each_seed(of, tile.seeds, [&](const seeded_view<Family>& h, std::uint64_t i) {
      scores[i] = static_cast<typename types::stored>(score(h));
    });
    return number_view(scores, tile.seeds.count);
  };
  return detail::with_scores_as<typename types::reported>(
      detail::try_tiles(where, of, seeds, std::nullopt, score_tile, options));
}

/// The same by `score(row)`, where `row` is a `table_row` of the seed's values at these positions,
/// at most 2^30. `table` makes the rows, which is many times faster than calling `h`.
template <class Scorer>
auto try_seeds(const executor& where, const family& of, seed_range seeds, range positions,
               const Scorer& score, const try_options& options = {}) {
  using types = detail::score_types<detail::score_of<Scorer, table_row>>;
  detail::check_on_host(where);
  const auto score_tile = [&](const seed_table& tile) {
    auto* scores = static_cast<typename types::stored*>(tile.scores);
    tile.bits == 8    ? detail::score_rows<8>(tile, positions.count, score, scores)
    : tile.bits == 16 ? detail::score_rows<16>(tile, positions.count, score, scores)
    : tile.bits == 32 ? detail::score_rows<32>(tile, positions.count, score, scores)
                      : detail::score_rows<64>(tile, positions.count, score, scores);
    return number_view(scores, tile.seeds.count);
  };
  return detail::with_scores_as<typename types::reported>(
      detail::try_tiles(where, of, seeds, positions, score_tile, options));
}

/// Without options: the best seed alone, among a `range` or `sampled` seeds. Scores keep their
/// type, which may be any that has `>` and `==`, and constant seeds are tried like others.
template <class Family, class Scorer, class Seeds = range>
auto try_seeds(const executor& where, const Family& of, const Seeds& seeds, const Scorer& score) {
  using best = best_seed<detail::score_of<Scorer, seeded_view<Family>>>;
  const detail::higher_score higher;
  detail::check_seed_range(of, detail::seeds_in(seeds));
  std::optional<best> overall;
  std::mutex guard;
  detail::for_each_part(where, detail::seeds_in(seeds), [&](seed_range part) {
    std::optional<best> found;
    detail::for_each_seed(of, part, [&](const seeded_view<Family>& h, std::uint64_t i) {
      const best next{score(h), part.first + i};
      found = i == 0 ? next : higher(*found, next);
    });
    const std::lock_guard lock(guard);
    overall = higher(overall.value_or(*found), *found);
  });
  if (higher.is_nan(overall->score)) detail::refuse_nan(overall->seed);
  return *overall;
}

/// The result of the whole sweep, from an array of `try_result`. Throws input_error if a shard is
/// missing, repeated, unfinished or of another sweep.
template <class Shards,
          class Result = std::remove_cvref_t<decltype(*std::begin(std::declval<const Shards&>()))>,
          class = std::enable_if_t<std::is_base_of_v<try_totals, Result>>>
Result merge(const Shards& shards) {
  std::vector<std::string_view> records;
  for (const try_totals& part : shards) records.emplace_back(part.record);  // NOLINT: they are few
  return detail::with_scores_as<decltype(Result().best[0].score)>(detail::merge_records(records));
}

}  // namespace kwise
