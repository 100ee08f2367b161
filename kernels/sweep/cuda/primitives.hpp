#pragma once

#include "kernels/runtime/cuda/runtime.hpp"
#include "kernels/runtime/views.hpp"
#include "kernels/sweep/backend.hpp"

// The launchers behind the CUDA back end for sweeps. The executor's device must be current.
namespace kwise::detail::gpu {

std::unique_ptr<spectrum> open_spectrum(const spectrum_query& query, const cuda& where);
void tally(const tally_job& job, findings& found, const cuda& where);

}  // namespace kwise::detail::gpu
