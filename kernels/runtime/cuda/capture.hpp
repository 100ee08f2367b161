#pragma once

#include "kernels/runtime/cuda/runtime.hpp"

// CUDA can say whether a given stream is being captured into a graph, but not whether any stream
// is. So the library must never make a call that breaks some other stream's capture: it makes its
// calls under `outside_capture`, and it avoids cudaDeviceSynchronize, which no mode allows.
namespace kwise::detail::gpu {

/// Returns whether work that is queued on this stream now would run, and not meet a capture.
bool runs_work(cudaStream_t stream) noexcept;

/// Throws input_error for the default stream while the capture of another stream blocks it.
void refuse_blocked_stream(const cuda& where);

/// Makes the graph that this stream is capturing an owner of the memory. The graph passes that on
/// to its clones and executables.
void share_with_capture(cudaStream_t stream, const std::shared_ptr<void>& memory);

/// Lets go of the memory of graphs that have been destroyed, which may wait for the device.
void release_orphaned_memory();

}  // namespace kwise::detail::gpu
