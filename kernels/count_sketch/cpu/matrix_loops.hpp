#pragma once

#include "kernels/count_sketch/backend.hpp"

// The inner loops that project a dense matrix, each on one thread.
namespace kwise::detail::simd {

/// Says whether a projection moves whole rows, which pays if they are contiguous and fill a vector.
inline bool goes_by_rows(const projection_job& job) {
  return job.columns >= 8 && job.tall.column_step == 1 && job.sketched.column_step == 1;
}

/// Projects the rows from index `first` on, whose keys in all blocks have these hashes. So that
/// threads can share a job, it handles only these counters if `goes_by_rows(job)`, and otherwise
/// only these columns.
void move_rows(const projection_job& job, std::uint64_t first,
               std::span<const std::uint64_t> hashes, range counters, range columns);

}  // namespace kwise::detail::simd
