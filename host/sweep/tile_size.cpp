#include "host/sweep/tile_size.hpp"

#include <bit>

#include "host/sweep/tiles.hpp"

namespace kwise::detail {
namespace {

constexpr std::uint64_t max_batch = 1U << 24;
constexpr std::uint64_t max_batch_gibibytes = 16;

/// A tile takes `usual_bytes`, but has at most `max_rows`, since with short rows the scores are
/// what takes the space. If its rows are long, it grows until it has `wanted_rows`.
struct tile_rule {
  std::uint64_t usual_bytes;
  std::uint64_t max_rows;
  std::uint64_t wanted_rows;
};

// The rules of the host were chosen with benchmarks/batches.cpp and benchmarks/batches.py.

/// A scorer of rows reads each value once, so its tile should stay in the second-level cache.
constexpr tile_rule host_rows{256U << 10, 1U << 11, 1};
/// A scorer of tables pays for each call, and one that multiplies by a matrix reads all of that for
/// each table, so it needs many rows. Past the limit below, an array library's copies of the table
/// leave the cache, which costs more than the rows gain.
constexpr tile_rule host_tables{512U << 10, 1U << 11, 64};
constexpr std::uint64_t max_host_table_bytes = 8U << 20;

/// A scorer of rows has a thread for each seed.
constexpr tile_rule gpu_rows{usual_device_table_bytes, 1U << 22, tile_loop::first_device_seeds};
/// A scorer of tables usually has a block for each seed, and a large GPU runs about this many.
constexpr tile_rule gpu_tables{usual_device_table_bytes, 1U << 22, 1U << 10};
/// A table grows to the device's memory divided by one of these. A scorer of tables gets less,
/// since each copy of a table of bytes as doubles takes eight times as much.
constexpr std::uint64_t memory_divisor_for_rows = 16;
constexpr std::uint64_t memory_divisor_for_tables = 64;

std::uint64_t tile_seeds(const tile_rule& rule, std::uint64_t pitch,
                         const std::function<std::uint64_t()>& max_bytes) {
  std::uint64_t rows = pitch == 0 ? rule.max_rows : rule.usual_bytes / pitch;
  if (rows < rule.wanted_rows) rows = std::clamp(max_bytes() / pitch, rows, rule.wanted_rows);
  return std::bit_floor(std::clamp<std::uint64_t>(rows, 1, rule.max_rows));
}

}  // namespace

void check_batch(std::uint64_t batch, std::uint64_t seeds, std::uint64_t pitch) {
  if (batch > max_batch) refuse("batch must be at most ", max_batch, ", not ", batch);
  if (std::min(batch, seeds) * pitch <= max_batch_gibibytes << 30) return;
  refuse("a batch of ", batch, " rows of ", pitch, " bytes is too large: a table may take up to ",
         max_batch_gibibytes, " GiB, which is ", (max_batch_gibibytes << 30) / pitch, " such rows");
}

std::uint64_t host_tile_seeds(std::uint64_t pitch, bool lends_tables) {
  return tile_seeds(lends_tables ? host_tables : host_rows, pitch,
                    [] { return max_host_table_bytes; });
}

std::uint64_t device_tile_seeds(std::uint64_t pitch, bool lends_tables,
                                const std::function<std::uint64_t()>& device_bytes) {
  return tile_seeds(lends_tables ? gpu_tables : gpu_rows, pitch, [&] {
    return device_bytes() / (lends_tables ? memory_divisor_for_tables : memory_divisor_for_rows);
  });
}

}  // namespace kwise::detail
