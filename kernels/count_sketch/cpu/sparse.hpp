#pragma once

#include "kernels/count_sketch/backend.hpp"

namespace kwise::detail::simd {

/// The CPU's `count_sketch_backend::project_sparse`.
bool project_sparse(const sparse_job& job, unsigned threads);

}  // namespace kwise::detail::simd
