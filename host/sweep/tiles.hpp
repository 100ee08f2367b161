#pragma once

#include "host/sweep/state.hpp"

// The loop over seeds behind every form of `try_seeds` and `try_tables`. A round gives this process
// a piece of the seeds. The piece is cut into parts, which the threads take one at a time, and a
// part is cut into tiles, which are scored in order.
namespace kwise::detail {

/// Throws input_error if there are no seeds, or if they run past the family's last.
void check_seed_range(const family& of, seed_range seeds);

class tile_loop {
public:
  /// Adds a tile to the findings of the seeds before it in its part. `worker` is below `workers()`,
  /// and no two calls with the same worker overlap. If it adds only the first seeds of the tile,
  /// the next tile starts after those.
  using tile_adder = std::function<void(range tile, unsigned worker, findings& found)>;

  /// A device's first tile has up to this many seeds: enough to occupy it, and few enough that a
  /// slow scorer does not make a long launch.
  static constexpr std::uint64_t first_device_seeds = 1U << 14;

  /// With `on_calling_thread` there is one worker, which has all of the executor's threads.
  /// Every part but the last is a multiple of `batch` seeds.
  tile_loop(const executor& where, bool on_calling_thread, std::uint64_t batch = 1);

  unsigned workers() const { return workers_; }
  /// Returns the executor for the calls of one worker.
  const executor& where() const { return where_; }
  bool is_on_device() const;

  /// Adds a piece to blank findings, in tiles of up to `tile_seeds`, and keeps its `top` best
  /// seeds. The executor's device is current while `add_tile` runs. Once `sweep_clock` has passed
  /// the deadline, no more tiles start, and the findings cover only the first tiles of the piece.
  void search(range piece, std::uint64_t tile_seeds, std::size_t top, double deadline,
              findings& found, const tile_adder& add_tile) const;

private:
  unsigned workers_;
  executor where_;
  std::uint64_t batch_;
};

}  // namespace kwise::detail
