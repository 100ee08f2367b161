#pragma once

#include <initializer_list>

#include "kernels/generate/backend.hpp"
#include "kernels/runtime/cuda/device.hpp"

namespace kwise::detail {

/// One of the caller's arrays, with its name for messages. Null stands for none.
struct argument {
  std::string_view name;
  const void* data;
  bool is_staged = false;  ///< the CUDA back end copies it from pageable memory itself
};

/// What `automatic` means for a call on these arrays: CUDA for device or managed memory, else the
/// CPU.
executor follow_memory(const executor& where, std::initializer_list<argument> arrays);

/// The same, but throws input_error for an array that the result cannot reach. A host back end gets
/// to wait for the arrays' writers.
executor executor_for(const executor& where, std::initializer_list<argument> arrays);

/// The host's threads that compute for this executor: none for a device.
unsigned host_threads(const executor& where);

/// What `cpu{}` uses. Unlike `describe_system`, this does not start CUDA.
unsigned usual_threads();

/// Why `automatic` cannot use CUDA, or nothing if it can. Only a failure is remembered.
std::string why_not_cuda();

/// The same without trying it: nothing unless it was tried before.
std::string known_obstacle();

/// What `automatic` means for work that would take one CPU thread about this long.
executor resolve_for(const executor& where, double thread_seconds);

/// Whether the host can read this memory. If it is managed or pinned, first waits for the
/// executor's stream, or for the default one if it has none.
[[nodiscard]] bool await_on_host(const executor& where, const void* data);

/// Throws input_error for a null or misaligned array.
void check_array(std::string_view name, const void* data, std::uint64_t size, unsigned bits);
void check_room(std::string_view name, std::uint64_t room, uint128 needed);
/// Throws input_error if an array that the call writes shares a byte with one that it reads.
void check_apart(std::string_view written_name, const void* written, std::uint64_t written_bytes,
                 std::string_view read_name, const void* read, std::uint64_t read_bytes);
void check_keys(std::string_view name, key_view keys);

/// Throws input_error if they run past the end.
void check_positions(const family& of, range positions);

/// Throws input_error if the seeds' numbers run past the last one of the family.
void check_seed_numbers(const family& of, range numbers);
void check_seed_numbers(const family& of, sampled numbers);

/// Resolves the executor. For `cuda` it also writes down the device, so that the result stays on
/// that device whichever one the thread makes current later.
executor with_fixed_device(const executor& where);

/// Returns this executor's implementation of an interface, such as `generate_backend`. A program
/// links the kernels of only those interfaces that it asks for.
template <class Backend>
std::unique_ptr<Backend> backend_for(const executor& where) {
  // Without CUDA, resolving a `cuda` executor throws.
  const executor resolved = with_fixed_device(where);
  if (const auto* on_host = std::get_if<cpu>(&resolved)) return Backend::on_cpu(on_host->threads);
#ifdef KWISE_HAS_CUDA
  if (const auto* on_device = std::get_if<cuda>(&resolved)) return Backend::on_cuda(*on_device);
#endif
  return Backend::as_reference();
}

/// Whether calls may return before their work is done, so that a look at an array costs a wait.
/// The executor must have been resolved.
inline bool queues_work(const executor& resolved) { return std::holds_alternative<cuda>(resolved); }

/// Calls `work`, which may launch the caller's own kernels, with the executor's device current.
void on_own_device(const executor& resolved, const std::function<void()>& work);

/// Only a view's seed can be out of range, or out of the host's reach.
void check_generator(const executor& where, const generator_ref& h);

/// Calls work(back end) where the arrays can be reached. With `automatic` it also waits.
template <class Work>
void run_on_arrays(const executor& where, std::initializer_list<argument> arrays,
                   const Work& work) {
  const executor resolved = executor_for(where, arrays);
  work(*backend_for<generate_backend>(resolved));
  if (std::holds_alternative<automatic>(where)) synchronize(resolved);
}

}  // namespace kwise::detail
