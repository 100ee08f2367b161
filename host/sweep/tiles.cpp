#include "host/sweep/tiles.hpp"

#include <atomic>

#include "host/core/dispatch.hpp"
#include "kernels/runtime/threads.hpp"

namespace kwise::detail {

void check_seed_range(const family& of, seed_range seeds) {
  if (seeds.count == 0) refuse("the range of seeds is empty");
  if (seeds.is_sampled) return check_seed_numbers(of, sampled{seeds.first, seeds.count});
  check_seed_numbers(of, range{seeds.first, seeds.count});
}

tile_loop::tile_loop(const executor& where, bool on_calling_thread, std::uint64_t batch)
    : workers_(on_calling_thread ? 1 : std::max(host_threads(where), 1U)),
      where_(with_fixed_device(workers_ > 1 ? cpu{1} : resolve_for(where, 0))),
      batch_(batch) {}

bool tile_loop::is_on_device() const { return queues_work(where_); }

void tile_loop::search(range piece, std::uint64_t tile_seeds, std::size_t top, double deadline,
                       findings& found, const tile_adder& add_tile) const {
  // Some seeds take longer than others, so each thread gets several parts to even that out.
  constexpr std::uint64_t parts_per_worker = 8;
  const std::uint64_t length =
      batch_ * divide_up(piece.count, batch_ * (workers_ == 1 ? 1 : parts_per_worker * workers_));
  std::vector<findings> parts(divide_up(piece.count, length), found);
  // The findings cannot go past a part that has ended the sweep or is unfinished at the deadline.
  // The parts after such a one therefore stop.
  std::atomic<std::uint64_t> last_useful = parts.size();
  const auto seeds_of = [&](std::uint64_t index) {
    return range{piece.first + index * length, std::min(length, piece.count - index * length)};
  };
  for_each_piece(workers_, parts.size(), [&](std::uint64_t index, unsigned worker) {
    const range seeds = seeds_of(index);
    findings part = std::move(parts[index]);
    while (part.done != seeds.count && part.end == ending::none && index < last_useful) {
      const bool is_first_tile = index == 0 && part.done == 0;
      if (!is_first_tile && sweep_clock() > deadline) break;
      const range tile{seeds.first + part.done, std::min(tile_seeds, seeds.count - part.done)};
      on_own_device(where_, [&] { add_tile(tile, worker, part); });
    }
    const bool is_last = part.end != ending::none || part.done != seeds.count;
    if (is_last && index < last_useful) last_useful = index;
    parts[index] = std::move(part);
  });
  for (std::uint64_t index = 0; index < parts.size(); ++index) {
    found.append(parts[index], top);
    if (parts[index].done != seeds_of(index).count) break;
  }
}

void visit_tiles(const executor& where, const family& of, seed_range seeds,
                 const tile_visitor& visit) {
  check_seed_range(of, seeds);
  const tile_loop loop(where, false);
  // The host has no progress to report and no scores to store, so it needs one round, and one tile
  // for each part. On a device the rounds keep launches short, and CUB counts a tile in an int.
  const unsigned first_bits =
      loop.is_on_device() ? lowest_bit(tile_loop::first_device_seeds) : max_piece_bits;
  const std::uint64_t tile_seeds = loop.is_on_device() ? 1U << 30 : seeds.count;

  const auto add_tile = [&](range tile, unsigned, findings& found) {
    const std::optional<std::uint64_t> nan_seed = visit({tile.first, tile.count, seeds.is_sampled});
    found.done += nan_seed ? *nan_seed - tile.first + 1 : tile.count;
    if (nan_seed) found.end = ending::not_a_number;
  };
  const auto search = [&](range piece, double, findings& found) {
    loop.search(piece, tile_seeds, 0, no_deadline, found, add_tile);
  };
  sweep_state state{.seeds = {seeds.first, seeds.count}};
  search_in_rounds({[=] { return first_bits; }, search, false, {}, 0, {}, nullptr}, state);
}

}  // namespace kwise::detail
