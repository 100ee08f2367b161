#pragma once

#include <string>

#include "kernels/backend.hpp"

// All that the host code knows of CUDA. A build without nvcc links absent.cpp in place of the rest.
namespace kwise::detail::gpu {

enum class memory { pageable, pinned, managed, device };

struct location {
  memory kind = memory::pageable;
  int device = -1;
};

/// Every pointer is pageable on a machine without a device.
location locate(const void* pointer);

/// Why this executor cannot be used, or nothing if it can.
std::string obstacle(const cuda& where);

inline void require_device(const cuda& where) {
  if (const std::string reason = obstacle(where); !reason.empty())
    throw environment_error("the cuda back end has no usable device: " + reason);
}

/// The device on which this executor's work runs.
int device_of(const cuda& where);

void describe(system_info& system);
void synchronize(const cuda& where);
std::shared_ptr<void> allocate_pinned(const cuda& where, std::size_t bytes);
/// Device memory, taken and given back in stream order.
std::shared_ptr<void> allocate_scratch(const cuda& where, std::size_t bytes);
/// Waits for the stream, and then for the copy.
void copy_to_host(const cuda& where, const void* from, std::size_t bytes, void* to);
std::unique_ptr<backend> make_backend(const cuda& where);

}  // namespace kwise::detail::gpu
