#pragma once

#include <functional>
#include <kwise/error.hpp>
#include <kwise/executor.hpp>
#include <string>

// All that the host code knows of CUDA. A build without nvcc links absent.cpp in place of the rest.
namespace kwise::detail::gpu {

enum class memory { pageable, pinned, managed, device };

struct location {
  memory kind = memory::pageable;
  int device = -1;
};

bool has_driver();
int device_count();

/// Whether work for this device, or for the current one if it is negative, finds a context. Asking
/// makes none, and does not start CUDA, so that a forked child can still use it.
bool has_context(int device = -1);

/// Every pointer is pageable until CUDA has started. Asking makes no context.
location locate(const void* pointer);

/// Makes it the calling thread's device for good, so that no call goes back to device 0 and makes
/// a context there. Returns the reason if that fails.
std::string make_current(int device);

/// Why this executor cannot be used, or nothing if it can.
std::string obstacle(const cuda& where);

inline void require_device(const cuda& where) {
  if (const std::string reason = obstacle(where); !reason.empty())
    throw environment_error("the cuda back end has no usable device: " + reason);
}

bool is_capturing(CUstream_st* stream);

/// The device on which this executor's work runs.
int device_of(const cuda& where);

void describe(system_info& system);
void synchronize(const cuda& where);
std::shared_ptr<void> allocate_pinned(const cuda& where, std::size_t bytes);
/// Device memory that any stream may use. Giving it back waits for the device.
std::shared_ptr<void> allocate_device(const cuda& where, std::size_t bytes);
/// From the pool, or else as `allocate_device`.
std::shared_ptr<void> allocate_in_stream(const cuda& where, std::size_t bytes);
void untie(const std::shared_ptr<void>& memory);
void visit_device(const cuda& where, const std::function<void()>& work);
/// Waits for the stream, and then for the copy.
void copy_and_wait(const cuda& where, const void* from, std::size_t bytes, void* to);
/// Device memory that is taken and given back in the order of the executor's stream.
std::shared_ptr<void> allocate_scratch(const cuda& where, std::size_t bytes);
void set_bytes(const cuda& where, void* memory, int value, std::size_t bytes);

}  // namespace kwise::detail::gpu
