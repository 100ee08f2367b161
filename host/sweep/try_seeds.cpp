// Sweeps of scores with options. A tile's rows are made, scored and tallied while they are in the
// cache.
#include <bit>

#include "host/core/dispatch.hpp"
#include "host/core/memory.hpp"
#include "host/sweep/tiles.hpp"
#include "kernels/sweep/backend.hpp"

namespace kwise {
namespace detail {
namespace {

constexpr std::uint64_t max_row_positions = 1U << 30;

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
  refuse("every one of these seeds is a constant polynomial, since numbers up to ", of.max_word(0),
         " change only the first word of a seed: use sampled seeds");
}

/// Families with the same sizes differ by their modulus, which a few values show.
std::uint64_t family_fingerprint(const family& of) {
  std::uint64_t fingerprint = 0;
  for (const char letter : of.name())
    fingerprint = fingerprinted(fingerprint, std::uint8_t(letter));
  for (const std::uint64_t word :
       {std::uint64_t{of.independence()}, of.max_value(), of.last_position()})
    fingerprint = fingerprinted(fingerprint, word);
  for (std::uint64_t number = 0; number < 64; ++number) {
    number_stream stream(number);
    std::vector<std::uint64_t> seed(of.seed_size());
    draw_seed(of, stream, seed.data());
    fingerprint =
        fingerprinted(fingerprint, of(seed.data(), draw_up_to(of.last_position(), stream)));
  }
  return fingerprint;
}

sweep_state first_state(const family& of, seed_range seeds, range positions,
                        const try_options& options) {
  const auto bits_of = [](double real) { return std::bit_cast<std::uint64_t>(real + 0.0); };
  const long double stop = options.stop_at.value_or(NAN);
  const auto nearest = static_cast<double>(stop);
  std::uint64_t fingerprint = family_fingerprint(of);
  for (const std::uint64_t word :
       {seeds.first, seeds.count, std::uint64_t{seeds.is_sampled}, positions.first, positions.count,
        std::uint64_t{options.top}, options.stop_at ? bits_of(nearest) : 1,
        std::isfinite(nearest) ? bits_of(static_cast<double>(stop - nearest)) : 1,
        bits_of(options.bins.low), bits_of(options.bins.high), options.bins.count})
    fingerprint = fingerprinted(fingerprint, word);
  for (const char byte : options.name) fingerprint = fingerprinted(fingerprint, std::uint8_t(byte));

  const auto start = [&](std::uint64_t index) {
    return low_word(uint128{seeds.count} * index / options.shard.count);
  };
  const std::uint64_t index = options.shard.index;
  return {mix64(fingerprint),
          options.shard,
          {seeds.first + start(index), start(index + 1) - start(index)},
          options.top,
          {.counts = std::vector<std::uint64_t>(first_bin + options.bins.count + 1)},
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
};

/// Returns the number of seeds in a full tile, whose rows are `pitch` bytes apart.
std::uint64_t seeds_in_tile(std::uint64_t pitch, bool is_on_device, bool lends_tables) {
  // A device's tile repays its launches and its wait. The host's stays in the second-level cache,
  // with the wider copies that an array library makes of a lent table.
  const std::uint64_t table_bytes = is_on_device   ? 64U << 20
                                    : lends_tables ? 128U << 10
                                                   : 256U << 10;
  // With short rows, the scores at 8 bytes each are what takes the space.
  const std::uint64_t max_seeds = is_on_device ? 1U << 22 : 1U << 11;
  return std::bit_floor(
      std::clamp<std::uint64_t>(table_bytes / std::max<std::uint64_t>(pitch, 1), 1, max_seeds));
}

/// Makes the table of each tile, calls the scorer on it, and tallies the scores.
class tile_search {
public:
  tile_search(const executor& where, const try_job& job, const sweep_state& state)
      : job_(job),
        state_(state),
        loop_(where, job.lends_tables),
        generator_(backend_for<generate_backend>(loop_.where())),
        sweeper_(backend_for<sweep_backend>(loop_.where())),
        bits_(std::max(8U, std::bit_ceil(bit_width(job.of.max_value())))),
        pitch_(bytes_for(job.positions.count, bits_)),
        buffers_(loop_.workers()) {
    if (loop_.is_on_device() && !job.lends_tables) pitch_ = divide_up(pitch_, 16) * 16;
    tile_seeds_ = seeds_in_tile(pitch_, loop_.is_on_device(), job.lends_tables);
  }

  /// One seed may take long, so pieces start as short as will keep the executor busy.
  unsigned first_bits() const {
    const std::uint64_t per_worker =
        loop_.is_on_device() ? std::min(tile_loop::first_device_seeds, tile_seeds_) : 1;
    return bit_width((job_.lends_tables ? tile_seeds_ : loop_.workers() * per_worker) - 1);
  }

  void search(range piece, findings& found) {
    loop_.search(piece, tile_seeds_, state_.top, found,
                 [&](range tile, unsigned worker, findings& part) {
                   add_tile(tile, buffers_[worker], part);
                 });
  }

private:
  struct tile_buffers {
    std::shared_ptr<void> values;
    std::shared_ptr<void> scores;
    std::uint64_t rows = 0;
  };

  /// A table of which the scorer has kept a copy is replaced, never written again.
  void reserve(std::uint64_t rows, tile_buffers& memory) const {
    const bool grows = rows > memory.rows;
    memory.rows = std::max(memory.rows, rows);
    if (grows) memory.scores = allocate_scratch(loop_.where(), 8 * rows);
    if (pitch_ == 0 || (!grows && memory.values.use_count() == 1)) return;
    memory.values.reset();
    memory.values = job_.lends_tables ? allocate_lasting(loop_.where(), memory.rows * pitch_)
                                      : allocate_scratch(loop_.where(), memory.rows * pitch_);
  }

  void add_tile(range seeds, tile_buffers& memory, findings& found) const {
    reserve(seeds.count, memory);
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
    const std::vector<ranked_seed>& earlier = state_.found.best;
    const tally_job tally{
        scores,
        seeds.first,
        state_.top,
        earlier.size() == state_.top ? std::optional(earlier.back().score) : std::nullopt,
        job_.options.stop_at,
        job_.options.bins};
    if (job_.lends_tables && are_on_host(scores, seeds.count)) return tally_on_host(tally, found);
    sweeper_->tally(tally, found);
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
  sweep_state state = first_state(job.of, seeds, job.positions, options);
  std::optional<tile_search> tiles;
  search_in_rounds(
      {[&] { return tiles.emplace(where, job, state).first_bits(); },
       [&](range piece, findings& found) { tiles->search(piece, found); }, false,
       options.checkpoint, options.checkpoint_seconds, options.on_progress, options.group},
      state);
  return result_of(state);
}

range checked_row(const family& of, range positions) {
  checked_range("the number of positions", positions.count, 1, max_row_positions);
  check_positions(of, positions);
  return positions;
}

}  // namespace

try_result<long double> try_tiles(const executor& where, const family& of, seed_range seeds,
                                  std::optional<range> positions, const table_scorer& score,
                                  const try_options& options) {
  return run(where, seeds,
             {of, seeds.is_sampled, positions ? checked_row(of, *positions) : range{}, score,
              options, false});
}

void check_on_host(const executor& where) {
  if (host_threads(where) == 0)
    refuse("try_seeds runs on a device only from <kwise/try_seeds.cuh>, given a kwise::cuda");
}

}  // namespace detail

try_result<long double> try_tables(const executor& where, const family& of, seed_range seeds,
                                   range positions, const table_scorer& score,
                                   const try_options& options) {
  return detail::run(
      where, seeds,
      {of, seeds.is_sampled, detail::checked_row(of, positions), score, options, true});
}

}  // namespace kwise
