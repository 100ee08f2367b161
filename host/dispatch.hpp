#pragma once

#include <initializer_list>

#include "kernels/cuda/device.hpp"

namespace kwise::detail {

/// One of the caller's arrays, with its name for messages. Null stands for none.
struct argument {
  std::string_view name;
  const void* data;
};

/// What `automatic` means for a call on these arrays: CUDA for device or managed memory, else the
/// CPU.
executor follow_memory(const executor& where, std::initializer_list<argument> arrays);

/// What `cpu{}` uses. Unlike `describe_system`, this does not start CUDA.
unsigned usual_threads();

/// Why `automatic` cannot use CUDA, or nothing if it can. The device is tried only once.
std::string why_not_cuda();

/// The same without trying it: nothing unless it was tried before.
std::string known_obstacle();

/// What `automatic` means for work that would take one CPU thread about this long.
executor resolve_for(const executor& where, double thread_seconds);

/// Before the host reads managed or pinned memory: waits for the executor's stream, or for the
/// default one if it has none.
void wait_for_writers(const executor& where, const void* data);

/// Throws input_error for a null or misaligned array.
void check_array(std::string_view name, const void* data, std::uint64_t size, unsigned bits);
void check_keys(std::string_view name, key_view keys);

/// Throws input_error for an array that a resolved executor cannot reach. With `staged`, the CUDA
/// back end copies pageable memory itself. A host back end gets to wait for the arrays' writers.
void check_reach(const executor& where, std::initializer_list<argument> arrays,
                 bool staged = false);

/// Throws input_error if they run past the end.
void check_positions(const family& of, range positions);

std::unique_ptr<backend> backend_for(const executor& where);

/// The elements of an array in any memory. Only device memory is copied, into `storage`.
const void* readable_on_host(const executor& where, const void* data, std::size_t bytes,
                             std::vector<std::uint64_t>& storage);

}  // namespace kwise::detail
