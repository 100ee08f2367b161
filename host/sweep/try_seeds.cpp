// Sweeps of scores with options. A tile's rows are made, scored and tallied while they are in the
// cache.
#include <bit>

#include "host/core/dispatch.hpp"
#include "host/core/memory.hpp"
#include "host/sweep/ranks.hpp"
#include "host/sweep/rescoring.hpp"
#include "host/sweep/tile_size.hpp"
#include "host/sweep/tiles.hpp"
#include "kernels/sweep/backend.hpp"

namespace kwise {
namespace detail {
namespace {

constexpr std::uint64_t max_row_positions = 1U << 30;
/// This word follows the bytes of the name in a fingerprint, so it is above every byte.
constexpr std::uint64_t minimize_mark = 256;

/// Returns the width of a value in a table, which is the least of 8, 16, 32 and 64 that fits.
unsigned value_bits(const family& of) {
  return std::max(8U, std::bit_ceil(bit_width(of.max_value())));
}

void check_options(const try_options& options) {
  checked_range("top", options.top, 1, max_top);
  checked_range("the number of bytes in the name", options.name.size(), 0, max_name_bytes);
  check_shard(options.shard);
  if (options.stop_at && std::isnan(*options.stop_at)) refuse("stop_at is not a number");
  const auto [low, high, count] = options.bins;
  if (count == 0 && low == 0 && high == 0) return;
  checked_range("the number of bins", count, 1, max_bins);
  if (!(low < high) || !std::isfinite((high - low) * static_cast<double>(count)))
    refuse("the bins need a low end below their high end, and a finite distance between them");
}

void check_spread(const family& of, seed_range seeds) {
  if (seeds.is_sampled || !are_constant(of, {seeds.first, seeds.count})) return;
  refuse(
      "every one of these seeds is a constant polynomial, or a grid of equal rows, since numbers "
      "up to ",
      of.max_word(0), " change only the first word of a seed: use sampled seeds");
}

sweep_state first_state(const family& of, seed_range seeds, range positions,
                        const try_options& options) {
  // Adding 0 turns -0 into 0, so that equal options give equal words.
  const auto bits_of = [](double real) { return std::bit_cast<std::uint64_t>(real + 0.0); };
  // The word for an option that is not set is part of every stored fingerprint.
  constexpr std::uint64_t unset = 1;
  const long double stop = options.stop_at.value_or(NAN);
  const auto nearest = static_cast<double>(stop);
  std::uint64_t fingerprint = family_fingerprint(of);
  for (const std::uint64_t word :
       {seeds.first, seeds.count, std::uint64_t{seeds.is_sampled}, positions.first, positions.count,
        std::uint64_t{options.top}, options.stop_at ? bits_of(nearest) : unset,
        std::isfinite(nearest) ? bits_of(static_cast<double>(stop - nearest)) : unset,
        bits_of(options.bins.low), bits_of(options.bins.high), options.bins.count})
    fingerprint = fingerprinted(fingerprint, word);
  for (const char byte : options.name) fingerprint = fingerprinted(fingerprint, std::uint8_t(byte));
  // A sweep that maximizes keeps the fingerprint that it had before there was a direction.
  if (options.minimize) fingerprint = fingerprinted(fingerprint, minimize_mark);

  const auto start = [&](std::uint64_t index) {
    return low_word(uint128{seeds.count} * index / options.shard.count);
  };
  const std::uint64_t index = options.shard.index;
  return {mix64(fingerprint),
          options.shard,
          {seeds.first + start(index), start(index + 1) - start(index)},
          options.top,
          {.counts = std::vector<std::uint64_t>(first_bin + options.bins.count + 1),
           .minimize = options.minimize},
          seeds.is_sampled ? sweep_kind::sampled_scores : sweep_kind::numbered_scores,
          options.bins,
          options.name};
}

/// The arguments of `try_tiles` or `try_tables`.
struct try_job {
  const family& of;
  bool is_sampled;
  range positions;  ///< empty for a scorer that makes its own values
  const table_scorer& score;
  const try_options& options;
  /// The scorer is that of `try_tables`. It gets tables without gaps, on the caller's thread.
  bool lends_tables;

  /// Returns the number of seeds of which pieces and parts are multiples.
  std::uint64_t batch() const { return std::max<std::uint64_t>(options.batch, 1); }
};

/// Makes the table of each tile, calls the scorer on it, and tallies the scores.
class tile_search {
public:
  tile_search(const executor& where, const try_job& job, const sweep_state& state)
      : job_(job),
        state_(state),
        loop_(where, job.lends_tables, job.batch()),
        generator_(backend_for<generate_backend>(loop_.where())),
        sweeper_(backend_for<sweep_backend>(loop_.where())),
        bits_(value_bits(job.of)),
        pitch_(bytes_for(job.positions.count, bits_)),
        buffers_(loop_.workers()) {
    if (loop_.is_on_device() && !job.lends_tables) pitch_ = divide_up(pitch_, 16) * 16;
    const auto device_bytes = [&] { return sweeper_->device_bytes(); };
    tile_seeds_ = job.options.batch != 0 ? job.options.batch
                  : loop_.is_on_device() ? device_tile_seeds(pitch_, job.lends_tables, device_bytes)
                                         : host_tile_seeds(pitch_, job.lends_tables);
  }

  /// Returns log2 of the number of batches in a first piece; without `batch`, each seed is a batch.
  /// One seed may take long, so pieces start as short as will keep the executor busy.
  unsigned first_bits() const {
    if (job_.options.batch != 0) return bit_width(loop_.workers() - 1);
    const std::uint64_t per_worker =
        loop_.is_on_device() ? std::min(tile_loop::first_device_seeds, tile_seeds_) : 1;
    return bit_width((job_.lends_tables ? tile_seeds_ : loop_.workers() * per_worker) - 1);
  }

  void search(range piece, double deadline, findings& found) {
    const std::vector<ranked_seed>& earlier = state_.found.best;
    const auto floor =
        earlier.size() == state_.top ? std::optional(earlier.back().score) : std::nullopt;
    loop_.search(piece, tile_seeds_, state_.top, deadline, found,
                 [&](range tile, unsigned worker, findings& part) {
                   tally(score_tile(tile, buffers_[worker]), tile.first, floor, part);
                 });
  }

  /// Returns the findings of one seed alone.
  findings score_alone(std::uint64_t seed) {
    findings found = state_.found.blank();
    on_own_device(loop_.where(), [&] {
      const range seeds = tile_around(seed);
      const tile_scores tile = score_tile(seeds, buffers_[0]);
      tally({slice(tile.scores, seed - seeds.first, 1), tile.are_on_host}, seed, std::nullopt,
            found);
    });
    return found;
  }

private:
  struct tile_buffers {
    std::shared_ptr<void> values{};
    std::shared_ptr<void> scores{};
    std::uint64_t rows = 0;
    std::uint64_t max_rows = ~std::uint64_t{0};  ///< falls each time that memory runs out
  };

  /// A table of which the scorer has kept a copy is replaced, never written again.
  void reserve(std::uint64_t rows, tile_buffers& memory) const {
    const bool grows = rows > memory.rows;
    memory.rows = std::max(memory.rows, rows);
    if (grows) memory.scores = allocate_scratch(loop_.where(), 8 * rows);
    if (pitch_ == 0 || (!grows && memory.values.use_count() == 1)) return;
    memory.values.reset();
    const std::uint64_t bytes = memory.rows * pitch_;
    memory.values = job_.lends_tables ? allocate_lasting(loop_.where(), bytes)
                                      : allocate_scratch(loop_.where(), bytes);
    // Making and tallying a table take memory too. This allocation, which is freed at once, fails
    // if a large table has left them too little.
    if (may_shrink_tiles() && memory.rows > 1 && bytes > usual_device_table_bytes)
      allocate_scratch(loop_.where(), device_headroom_bytes);
  }

  /// Other work may hold most of a device's memory, so a size that the library chose can yield.
  bool may_shrink_tiles() const { return loop_.is_on_device() && job_.options.batch == 0; }

  /// Reserves memory for as many of these rows as fit, and returns their number.
  std::uint64_t reserve_up_to(std::uint64_t wanted, tile_buffers& memory) const {
    while (true) {
      const std::uint64_t rows = std::min(wanted, memory.max_rows);
      try {
        reserve(rows, memory);
        return rows;
      } catch (const environment_error&) {
        if (!may_shrink_tiles() || memory.rows == 1) throw;
        memory = {.max_rows = memory.rows / 2};
      }
    }
  }

  /// Returns a small tile with this seed, of a shape that the scorer can take. It may count on
  /// whole batches, or on several rows, since an array library treats a single row differently.
  range tile_around(std::uint64_t seed) {
    const auto [first, count] = state_.seeds;
    const std::uint64_t index = seed - first;
    if (const std::uint64_t batch = job_.options.batch; batch != 0) {
      const std::uint64_t start = index - index % batch;
      return {first + start, std::min(batch, count - start)};
    }
    const std::uint64_t rows =
        reserve_up_to(std::min<std::uint64_t>({2, tile_seeds_, count}), buffers_[0]);
    return {first + std::min(index, count - rows), rows};
  }

  struct tile_scores {
    number_view scores;
    bool are_on_host;
  };

  /// Makes the table of a tile and scores it. If memory is short, that covers only its first seeds.
  tile_scores score_tile(range seeds, tile_buffers& memory) const {
    seeds.count = reserve_up_to(seeds.count, memory);
    table_job rows{job_.of, nullptr, seeds, job_.positions, static_cast<char*>(memory.values.get()),
                   bits_,   pitch_};
    rows.may_clear_gaps = true;
    if (job_.is_sampled) rows.numbering = seed_numbering::sampled;
    if (pitch_ != 0) generator_->table(rows);
    const number_view scores = job_.score({{seeds.first, seeds.count, job_.is_sampled},
                                           memory.values,
                                           bits_,
                                           pitch_,
                                           memory.scores.get()});
    return {scores, job_.lends_tables && are_on_host(scores, seeds.count)};
  }

  /// `floor` is as in `tally_job`.
  void tally(const tile_scores& tile, std::uint64_t first_seed, std::optional<long double> floor,
             findings& found) const {
    const tally_job job{tile.scores, first_seed,           state_.top,
                        floor,       job_.options.stop_at, job_.options.bins};
    tile.are_on_host ? tally_on_host(job, found) : sweeper_->tally(job, found);
  }

  /// Checks the array that a scorer of tables returned, and says whether the host can read it.
  bool are_on_host(const number_view& scores, std::uint64_t rows) const {
    if (scores.size != rows)
      refuse("the scorer returned ", scores.size, " scores for ", rows, " rows");
    check_array("scores", scores.data, scores.size, scores.bits);
    if (await_on_host(loop_.where(), scores.data)) return true;
    executor_for(loop_.where(), {{"scores", scores.data}});
    return false;
  }

  const try_job& job_;
  const sweep_state& state_;
  tile_loop loop_;
  std::unique_ptr<generate_backend> generator_;
  std::unique_ptr<sweep_backend> sweeper_;
  unsigned bits_;
  std::uint64_t pitch_;
  std::uint64_t tile_seeds_ = 0;
  std::vector<tile_buffers> buffers_;
};

try_result<long double> run(const executor& where, seed_range seeds, const try_job& job) {
  const try_options& options = job.options;
  check_seed_range(job.of, seeds);
  check_spread(job.of, seeds);
  check_options(options);
  check_batch(options.batch, seeds.count, bytes_for(job.positions.count, value_bits(job.of)));
  sweep_state state = first_state(job.of, seeds, job.positions, options);
  std::optional<tile_search> tiles;
  const round_plan plan{.start = [&] { return tiles.emplace(where, job, state).first_bits(); },
                        .search = [&](range piece, double deadline,
                                      findings& found) { tiles->search(piece, deadline, found); },
                        .is_aligned = false,
                        .checkpoint = options.checkpoint,
                        .checkpoint_seconds = options.checkpoint_seconds,
                        .on_progress = options.on_progress,
                        .group = options.group,
                        .batch = job.batch(),
                        .check_resumed =
                            [&] {
                              check_same_scorer(state, options.checkpoint, [&](std::uint64_t seed) {
                                return tiles->score_alone(seed);
                              });
                            }};
  search_in_rounds(plan, state);
  try_result<long double> result = result_of(state);
  result.family = job.of;
  return result;
}

range checked_row(const family& of, range positions) {
  checked_range("the number of positions", positions.count, 1, max_row_positions);
  check_positions(of, positions);
  return positions;
}

}  // namespace

std::uint64_t family_fingerprint(const family& of) {
  std::uint64_t fingerprint = 0;
  for (const char letter : of.name())
    fingerprint = fingerprinted(fingerprint, std::uint8_t(letter));
  for (const std::uint64_t word :
       {std::uint64_t{of.independence()}, of.max_value(), of.last_position()})
    fingerprint = fingerprinted(fingerprint, word);
  // Families with the same sizes differ by their modulus, which a few values show.
  for (std::uint64_t number = 0; number < 64; ++number) {
    number_stream stream(number);
    std::vector<std::uint64_t> seed(of.seed_size());
    draw_seed(of, stream, seed.data());
    fingerprint =
        fingerprinted(fingerprint, of(seed.data(), draw_up_to(of.last_position(), stream)));
  }
  return fingerprint;
}

try_result<long double> try_tiles(const executor& where, const family& of, seed_range seeds,
                                  std::optional<range> positions, const table_scorer& score,
                                  const try_options& options) {
  return failing_together(options, [&](const try_options& watched) {
    const range row = positions ? checked_row(of, *positions) : range{};
    return run(where, seeds, {of, seeds.is_sampled, row, score, watched, false});
  });
}

void check_on_host(const executor& where) {
  if (host_threads(where) == 0)
    refuse("try_seeds runs on a device only from <kwise/try_seeds.cuh>, given a kwise::cuda");
}

}  // namespace detail

try_result<long double> try_tables(const executor& where, const family& of, seed_range seeds,
                                   range positions, const table_scorer& score,
                                   const try_options& options) {
  return detail::failing_together(options, [&](const try_options& watched) {
    const range row = detail::checked_row(of, positions);
    return detail::run(where, seeds, {of, seeds.is_sampled, row, score, watched, true});
  });
}

}  // namespace kwise
