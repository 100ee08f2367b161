#pragma once

#include <functional>
#include <kwise/executor.hpp>

// These functions let a program use GPUs without linking CUDA itself. A CUDA failure throws
// environment_error. Allocating and freeing are allowed while a graph is being captured.
namespace kwise {

/// Allocates uninitialized memory on the executor's device, which any stream may use. Freeing it
/// waits for the device.
std::shared_ptr<void> allocate_on_device(const cuda& where, std::size_t bytes);
/// Allocates uninitialized device memory from a pool. It is allocated and freed in the order of the
/// executor's stream, so neither step waits. The stream must outlive the memory. If the stream is
/// being captured, the memory is that of `allocate_on_device`, and the graph shares its ownership.
std::shared_ptr<void> allocate_in_stream(const cuda& where, std::size_t bytes);
/// Lets memory from `allocate_in_stream` outlive its stream and be used by other streams. Freeing
/// it will then wait for the device. The call has no effect on other memory.
void untie_from_stream(const std::shared_ptr<void>& memory);
/// Calls `work` while the executor's device is current, and then restores the thread's own context.
void visit_device(const cuda& where, const std::function<void()>& work);
/// Returns the device that holds this address of device or managed memory, or -1 for any other
/// address. The call does not start CUDA.
int device_holding(const void* address);
/// Copies between any two kinds of memory, after the stream's work, and waits for the copy. Throws
/// input_error if the stream is being captured.
void copy_bytes(const cuda& where, const void* from, std::size_t bytes, void* to);

/// This is one process's share of a machine, as `share_machine` returns it.
struct machine_share {
  executor where;
  /// If this process's GPU cannot be used, the note says why `automatic` became `cpu`.
  std::string note;
};

/// Returns the executor for process `rank` of the `processes` that share one machine. The GPUs are
/// assigned to the ranks in turn, and this rank's GPU becomes the calling thread's current device.
/// If the executor leaves `threads` at 0, the machine's threads are divided evenly.
machine_share share_machine(const executor& where, unsigned rank, unsigned processes);

}  // namespace kwise
