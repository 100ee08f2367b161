#pragma once

#include "kernels/count_sketch/backend.hpp"
#include "kernels/count_sketch/cuda/sort.hpp"

// The launchers behind the CUDA back end's projections. They have finished when they return.
namespace kwise::detail::gpu {

void project(const projection_job& job, const cuda& where);
bool project_sparse(const sparse_job& job, const cuda& where);
void divide(const division_job& job, const cuda& where);

}  // namespace kwise::detail::gpu
