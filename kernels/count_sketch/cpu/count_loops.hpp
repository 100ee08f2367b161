#pragma once

#include "kernels/count_sketch/backend.hpp"

// The inner loops of CountSketch, each on one thread. `hashes` are those of all keys of some
// weights or rows, of which `first` is the index of the first.
namespace kwise::detail::simd {

/// Does `count_sketch_backend::largest_size` for reals.
std::uint64_t largest_real(number_view reals);

/// Adds the keys' signed weights to the sums of one row.
void add_weights(const count_job& job, std::uint64_t first, std::span<const std::uint64_t> hashes,
                 std::int64_t* sums);

/// Says whether a projection moves whole rows, which pays if they are contiguous and fill a vector.
inline bool goes_by_rows(const projection_job& job) {
  return job.columns >= 8 && job.tall.column_step == 1 && job.sketched.column_step == 1;
}

/// Projects the keys' rows. So that threads can share a job, it handles only these counters if
/// `goes_by_rows(job)`, and otherwise only these columns.
void move_rows(const projection_job& job, std::uint64_t first,
               std::span<const std::uint64_t> hashes, range counters, range columns);

}  // namespace kwise::detail::simd
