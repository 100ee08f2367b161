#pragma once

#include "kernels/count_sketch/backend.hpp"

// The inner loops of CountSketch, each on one thread.
namespace kwise::detail::simd {

/// Does `count_sketch_backend::largest_size` for reals.
std::uint64_t largest_real(number_view reals);

/// Adds the weights from index `first` on to the sums of one row. `hashes` are those of all their
/// keys.
void add_weights(const count_job& job, std::uint64_t first, std::span<const std::uint64_t> hashes,
                 std::int64_t* sums);

}  // namespace kwise::detail::simd
