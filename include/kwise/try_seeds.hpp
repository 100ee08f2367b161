#pragma once

#include <algorithm>
#include <functional>
#include <kwise/bulk.hpp>
#include <kwise/detail/cxx20.hpp>
#include <kwise/sweep.hpp>
#include <mutex>
#include <optional>

// Sweeps of any objective. Your function, the scorer, gives each seed a score, and the highest
// score wins, or the lowest with `try_options::minimize`. Among equal scores the lowest seed wins.
// <kwise/try_seeds.cuh> has the same calls for CUDA.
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

/// The bins of a histogram of scores. There are `count` of them, at most 65536. They have equal
/// widths, and run from `low` up to but not including `high`.
struct score_bins {
  double low = 0;
  double high = 0;
  std::uint64_t count = 0;
};

struct try_options {
  unsigned top = 1;  ///< how many of the best seeds to list, up to 1024
  /// Ends the sweep at the lowest seed with at least this score, or at most this with `minimize`.
  std::optional<long double> stop_at{};
  score_bins bins{};
  kwise::shard shard{};
  /// The path of a checkpoint. If the file exists, the sweep resumes from it. The sweep replaces it
  /// at intervals, on a stop or a failure, and at the end.
  std::string checkpoint{};
  double checkpoint_seconds = 30;
  /// Names the objective, in up to 1024 bytes. A checkpoint or a shard of another name is refused.
  std::string name{};
  progress_callback on_progress{};
  process_group* group = nullptr;
  /// Makes the lowest score win. Scores are still reported as the scorer gave them.
  bool minimize = false;
  /// The number of seeds that are scored together, which is the number of rows in each table but
  /// the last. It may be up to 2^24, and a table may take up to 16 GiB. With 0 the library chooses.
  /// No result depends on it, so a checkpoint resumes with any other.
  std::uint64_t batch = 0;
};

/// The part of a result that does not depend on the type of the scores. It covers the first `tried`
/// seeds of the range or shard.
struct try_totals {
  std::uint64_t tried = 0;
  double mean = 0;                       ///< the exact mean, rounded once; NaN if no seed was tried
  std::vector<std::uint64_t> histogram;  ///< the number of seeds in each bin
  std::uint64_t below = 0;               ///< the number of seeds below the first bin
  std::uint64_t above = 0;               ///< the number of seeds past the last bin
  bool reached = false;                  ///< whether a seed reached `stop_at`
  bool complete = true;                  ///< false if the callback stopped the sweep
  bool whole_scores = true;              ///< whether every score had an integer type
  kwise::shard shard;
  std::string record;  ///< the bytes of a checkpoint: all that `merge` and `save_shard` read
};

namespace detail {

/// Throws input_error unless a list of `listed` best seeds has this index.
std::size_t checked_best_index(std::size_t index, std::size_t listed);

/// Returns the generator of a seed. `known` is the family that the result holds, and `given` is the
/// caller's, or null.
generator generator_of_seed(std::uint64_t seed, bool is_sampled, const std::optional<family>& known,
                            const family* given);

}  // namespace detail

template <class Score>
struct try_result : try_totals {
  /// The best seeds, best first. If a seed reached `stop_at`, the list has only that seed.
  std::vector<best_seed<Score>> best;
  bool sampled = false;   ///< whether the seeds are sampled, and not numbered
  bool minimize = false;  ///< whether the lowest score won
  /// The family that was swept. A file does not hold it, so a result that was loaded has none.
  std::optional<kwise::family> family{};
  /// These are doubts to show to the user. `merge` has one for shards without a name.
  std::vector<std::string> notes{};

  /// Returns the generator of `best[i]`, for numbered and sampled seeds alike. Throws input_error
  /// if `best` has no such entry, or if the result has no family.
  kwise::generator generator(std::size_t i = 0) const {
    return detail::generator_of_seed(best[detail::checked_best_index(i, best.size())].seed, sampled,
                                     family, nullptr);
  }
  /// Returns the generator of `best[i]` in the family that was swept, which you name. Only a result
  /// that has its family can tell that you named another, and it then throws input_error.
  kwise::generator generator(std::size_t i, const kwise::family& of) const {
    return detail::generator_of_seed(best[detail::checked_best_index(i, best.size())].seed, sampled,
                                     family, &of);
  }
};

/// The values of one seed at consecutive positions. A row is valid only while its scorer runs.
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

/// Consecutive seeds and their rows, in the executor's memory. With `cuda`, the rows are ready for
/// any work that you queue on the executor's stream.
struct seed_table {
  seed_range seeds;
  std::shared_ptr<void> values;  ///< never overwritten while you keep a copy of this pointer
  unsigned bits;                 ///< the width of a value: the least of 8, 16, 32 and 64 that fits
  std::uint64_t pitch;           ///< the number of bytes from one row to the next
  void* scores;                  ///< a buffer of 8 bytes for each seed, which the scorer may use
};

/// Returns a score for each row, on the host or on the executor's device. The scores must stay
/// valid until the scorer is called again.
using table_scorer = std::function<number_view(const seed_table&)>;

/// Scores a whole table at a time, on the caller's thread. Use it with kernels of your own, or with
/// an array library. Rows follow each other without gaps. Here `automatic` means the CPU.
try_result<long double> try_tables(const executor& where, const family& of, seed_range seeds,
                                   range positions, const table_scorer& score,
                                   const try_options& options = {});

/// Takes a scorer of tables that returns a container, such as a std::vector, and keeps each
/// container alive until its scores have been read.
template <
    class Scorer, class Scores = std::invoke_result_t<Scorer&, const seed_table&>,
    class = std::enable_if_t<std::is_object_v<Scores> && !std::is_same_v<Scores, number_view>>>
try_result<long double> try_tables(const executor& where, const family& of, seed_range seeds,
                                   range positions, Scorer score, const try_options& options = {}) {
  std::optional<Scores> latest;
  const table_scorer keeping = [&](const seed_table& table) -> number_view {
    return latest.emplace(std::invoke(score, table));
  };
  return try_tables(where, of, seeds, positions, keeping, options);
}

namespace detail {

/// Sweeps as `try_tables` does, but calls `score` on all of the executor's threads, and pads the
/// rows on a device to a multiple of 16 bytes. Without positions it makes no rows.
try_result<long double> try_tiles(const executor& where, const family& of, seed_range seeds,
                                  std::optional<range> positions, const table_scorer& score,
                                  const try_options& options);

/// Scores a tile, which is a run of consecutive seeds. It returns the tile's lowest seed whose
/// score is NaN, if there is one.
using tile_visitor = std::function<std::optional<std::uint64_t>(seed_range tile)>;

/// Runs the loop of `try_tiles`, but leaves all that is kept of the scores to `visit`. That is
/// called on the executor's threads, or with its device current.
void visit_tiles(const executor& where, const family& of, seed_range seeds,
                 const tile_visitor& visit);

/// Returns the result that a `try_totals::record` holds. Throws input_error if that is damaged.
try_result<long double> result_in_record(std::string_view record);
try_result<long double> merge_records(std::span<const std::string_view> records);

/// Throws input_error for a `cuda` executor, which cannot run a function of the host.
void check_on_host(const executor& where);

template <class Scorer, class Argument>
using score_of = std::remove_cvref_t<std::invoke_result_t<const Scorer&, const Argument&>>;

/// A sweep with options stores scores in one of three 64-bit types, and reports them in their own.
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

/// Converts the scores of a result. Throws input_error for a score that the type cannot hold, which
/// can happen if the result was read from a file.
template <class Score>
try_result<Score> with_scores_as(const try_result<long double>& found) {
  using limits = std::numeric_limits<Score>;
  try_result<Score> result{found, {}, found.sampled, found.minimize, found.family, found.notes};
  for (const auto& [score, seed] : found.best) {
    const bool in_range = (score >= limits::lowest() && score <= limits::max()) ||
                          (limits::has_infinity && std::isinf(score));
    if (!in_range || static_cast<long double>(static_cast<Score>(score)) != score)
      refuse("the score of seed ", seed, " does not fit the type that was asked for");
    result.best.push_back({static_cast<Score>(score), seed});
  }
  return result;
}

/// Calls visit(h, i) for each seed i of the range, where h is the generator with that seed.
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

/// Scores the rows of a tile. The scorer is inlined and the width of a value is a constant, so
/// `table_row::operator[]` compiles to a plain load.
template <unsigned Bits, class Scorer, class Stored>
[[gnu::flatten]] void score_rows(const seed_table& tile, std::size_t columns, const Scorer& score,
                                 Stored* scores) {
  const auto* values = static_cast<const char*>(tile.values.get());
  for (std::uint64_t i = 0; i < tile.seeds.count; ++i) {
    const table_row row(values + i * tile.pitch, columns, Bits);
    scores[i] = static_cast<Stored>(score(row));
  }
}

template <class Score>
KWISE_HOST_DEVICE bool is_nan_score(const Score& score) {
  if constexpr (std::is_floating_point_v<Score>)
    return score != score;  // NOLINT(misc-redundant-expression)
  else
    return false;
}

/// The order of seeds: a higher score comes first, and of equal scores the lower seed.
template <class Score>
KWISE_HOST_DEVICE bool ranks_higher(const best_seed<Score>& a, const best_seed<Score>& b) {
  return a.score > b.score || (a.score == b.score && a.seed < b.seed);
}

/// Returns the seed that ranks higher. A NaN beats every number, so that it can be reported.
template <class Score>
KWISE_HOST_DEVICE best_seed<Score> better_of(const best_seed<Score>& a, const best_seed<Score>& b) {
  if (is_nan_score(b.score)) return is_nan_score(a.score) && a.seed < b.seed ? a : b;
  return ranks_higher(b, a) ? b : a;
}

/// Returns the best of all the seeds, where best_in(tile) returns the `best_seed` of one tile.
template <class BestIn>
auto best_of_tiles(const executor& where, const family& of, seed_range seeds,
                   const BestIn& best_in) {
  std::optional<decltype(best_in(seeds))> best;
  std::mutex guard;
  visit_tiles(where, of, seeds, [&](seed_range tile) {
    const auto found = best_in(tile);
    const std::lock_guard lock(guard);
    best = better_of(best.value_or(found), found);
    return is_nan_score(found.score) ? std::optional(found.seed) : std::nullopt;
  });
  return *best;
}

/// Converts a `range`, `sampled` seeds or a `seed_range` to a `seed_range`.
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

/// Scores each seed by `score(row)`, where `row` is a `table_row` of the seed's values at these
/// positions, of which there are at most 2^30. `table` makes the rows, which is many times faster
/// than calling `h`.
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

/// Returns only the best seed and its score, among a `range` or `sampled` seeds. Scores keep their
/// type, which may be any that has `>` and `==`. A range of constant seeds is not refused.
template <class Family, class Scorer, class Seeds = range>
auto try_seeds(const executor& where, const Family& of, const Seeds& seeds, const Scorer& score) {
  using best = best_seed<detail::score_of<Scorer, seeded_view<Family>>>;
  detail::check_on_host(where);
  return detail::best_of_tiles(where, of, detail::seeds_in(seeds), [&](seed_range tile) {
    std::optional<best> found;
    detail::for_each_seed(of, tile, [&](const seeded_view<Family>& h, std::uint64_t i) {
      const best next{score(h), tile.first + i};
      found = i == 0 ? next : detail::better_of(*found, next);
    });
    return *found;
  });
}

/// Joins an array of `try_result`, one for each shard, into the result of the whole sweep. Throws
/// input_error if a shard is missing, repeated, unfinished or of another sweep. The result has its
/// family if any shard does.
template <class Shards,
          class Result = std::remove_cvref_t<decltype(*std::begin(std::declval<const Shards&>()))>,
          class = std::enable_if_t<std::is_base_of_v<try_totals, Result>>>
Result merge(const Shards& shards) {
  std::vector<std::string_view> records;
  std::optional<family> of;
  for (const auto& part : shards) {
    records.emplace_back(part.record);
    if (part.family) of = part.family;
  }
  try_result<long double> whole = detail::merge_records(records);
  whole.family = of;
  return detail::with_scores_as<decltype(Result().best[0].score)>(whole);
}

}  // namespace kwise
