#pragma once

#include <initializer_list>

#include "kernels/backend.hpp"

namespace kwise::detail {

/// One of the caller's arrays, with its name for messages. Null stands for none.
struct argument {
  std::string_view name;
  const void* data;
};

/// What `automatic` means for a call on these arrays: CUDA for device or managed memory, else the
/// CPU.
executor follow_memory(const executor& where, std::initializer_list<argument> arrays);

/// Throws input_error for an array that a resolved executor cannot reach. With `staged`, the CUDA
/// back end copies pageable memory itself.
void check_reach(const executor& where, std::initializer_list<argument> arrays,
                 bool staged = false);

/// Throws input_error if they run past the end.
void check_positions(const family& of, range positions);

std::unique_ptr<backend> backend_for(const executor& where);

/// The elements of an array in any memory. Only device memory is copied, into `storage`.
const void* readable_on_host(const executor& where, const void* data, std::size_t bytes,
                             std::vector<std::uint64_t>& storage);

}  // namespace kwise::detail
