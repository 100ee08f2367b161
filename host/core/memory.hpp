#pragma once

#include <kwise/executor.hpp>

// These functions manage an executor's memory for code that does not know which back end it runs
// on. A `resolved` executor is one that is not `automatic`.
namespace kwise::detail {

/// Allocates memory for the executor's own calls, which the host may be unable to read. With CUDA
/// it is freed in the order of the stream, which must outlive it.
std::shared_ptr<void> allocate_scratch(const executor& resolved, std::size_t bytes);

/// Allocates memory of the executor that may outlive its stream.
std::shared_ptr<void> allocate_lasting(const executor& resolved, std::size_t bytes);

/// Copies between the host and any memory that the executor reaches, after all its queued work.
void copy_and_wait(const executor& resolved, const void* from, std::size_t bytes, void* to);

/// Does what `memset` does, on the executor's threads or in its stream.
void set_bytes(const executor& resolved, void* memory, int value, std::size_t bytes);

/// Returns an address at which the host can read an array that is in any memory. Device memory is
/// copied into `storage`, and other memory is not copied.
const void* readable_on_host(const executor& where, const void* data, std::size_t bytes,
                             std::vector<std::uint64_t>& storage);

}  // namespace kwise::detail
