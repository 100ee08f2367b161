#pragma once

#include <functional>
#include <kwise/error.hpp>
#include <kwise/executor.hpp>
#include <string>

// This header is all that the host code knows of CUDA. A build without nvcc links absent.cpp in
// place of the real definitions.
namespace kwise::detail::gpu {

enum class memory { pageable, pinned, managed, device };

/// A `location` says what kind of memory an address is in. `device` is -1 unless that is device or
/// managed memory.
struct location {
  memory kind = memory::pageable;
  int device = -1;
};

bool has_driver();
int device_count();

/// Returns whether a CUDA context already exists for this device, or for the current device if the
/// argument is negative. The call creates none and does not start CUDA, so a child that is forked
/// later can still use CUDA.
bool has_context(int device = -1);

/// Returns where a pointer's memory is, without creating a context. Every pointer counts as
/// pageable until CUDA has started.
location locate(const void* pointer);

/// Makes a device the calling thread's current device from now on, so that no later call returns to
/// device 0 and creates a context there. Returns the reason if that fails, and otherwise an empty
/// string.
std::string make_current(int device);

/// Returns why this executor cannot be used, or an empty string if it can.
std::string why_unusable(const cuda& where);

inline void require_device(const cuda& where) {
  if (const std::string reason = why_unusable(where); !reason.empty())
    throw environment_error("the cuda back end has no usable device: " + reason);
}

/// Returns whether the stream is being captured into a graph. It throws input_error for a default
/// stream that the capture of another stream blocks.
bool is_capturing(CUstream_st* stream);

/// Returns the device on which this executor's work runs.
int device_of(const cuda& where);

void describe(system_info& system);
void synchronize(const cuda& where);
std::shared_ptr<void> allocate_pinned(const cuda& where, std::size_t bytes);
/// Allocates device memory that any stream may use. Freeing it waits for the device.
std::shared_ptr<void> allocate_device(const cuda& where, std::size_t bytes);
/// Allocates device memory from the pool in stream order. It falls back to `allocate_device` if the
/// device has no pools or the stream is being captured. The graph then owns the memory too.
std::shared_ptr<void> allocate_in_stream(const cuda& where, std::size_t bytes);
/// Lets memory from `allocate_in_stream` outlive its stream. Freeing it then waits for the device.
void untie(const std::shared_ptr<void>& memory);
void visit_device(const cuda& where, const std::function<void()>& work);

// The next three functions serve only calls that wait, so they refuse a stream that is being
// captured, as `synchronize` does.

/// Copies bytes after the stream's queued work, and waits for the copy.
void copy_and_wait(const cuda& where, const void* from, std::size_t bytes, void* to);
/// Allocates device memory that is also freed in the order of the executor's stream.
std::shared_ptr<void> allocate_scratch(const cuda& where, std::size_t bytes);
void set_bytes(const cuda& where, void* memory, int value, std::size_t bytes);

}  // namespace kwise::detail::gpu
