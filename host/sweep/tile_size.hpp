#pragma once

#include <cstdint>
#include <functional>

// How many seeds a sweep of scores puts in one tile. In these functions a tile's rows are `pitch`
// bytes apart, and `lends_tables` says that the scorer takes whole tables, as in `try_tables`.
namespace kwise::detail {

/// A table of this size repays a device's launches and the wait for its scores.
inline constexpr std::uint64_t usual_device_table_bytes = 64U << 20;
/// A larger table must leave this much memory free, which is twice what `table` takes as scratch.
inline constexpr std::uint64_t device_headroom_bytes = 128U << 20;

/// Throws input_error for a batch that has too many rows, or whose table would be too large.
void check_batch(std::uint64_t batch, std::uint64_t seeds, std::uint64_t pitch);

/// Returns the default number of seeds in a tile on the host, which is a power of two.
std::uint64_t host_tile_seeds(std::uint64_t pitch, bool lends_tables);

/// Returns the default number of seeds in a tile on a device, which is a power of two. Asking for
/// the size of the device's memory is slow, so `device_bytes` is called only for long rows.
std::uint64_t device_tile_seeds(std::uint64_t pitch, bool lends_tables,
                                const std::function<std::uint64_t()>& device_bytes);

}  // namespace kwise::detail
