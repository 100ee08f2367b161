#pragma once

#include <initializer_list>

#include "kernels/generate/backend.hpp"
#include "kernels/runtime/cuda/device.hpp"

// These functions check a call's arguments, and choose the back end that runs it. To resolve an
// executor is to replace `automatic` by `cpu` or `cuda`.
namespace kwise::detail {

/// An `argument` is one of the caller's arrays, with its name for error messages. A null `data`
/// means that the array is absent.
struct argument {
  std::string_view name;
  const void* data;
  /// If this is set, the array may be pageable, because the CUDA back end copies it itself.
  bool is_staged = false;
  /// If this is set, the CUDA back end needs the array aligned to elements of so many bits, and the
  /// others do not.
  unsigned bits_aligned_on_device = 0;
};

/// Describes an array of reals that only a GPU needs aligned. A checkpoint that is mapped into
/// memory often leaves weights misaligned. Throws input_error for a null array.
argument reals_argument(std::string_view name, const_reals reals);

/// Resolves the executor for a call on these arrays. `automatic` becomes CUDA if an array is in
/// device memory, or if one is managed and none is pageable. Otherwise it becomes the CPU.
executor follow_memory(const executor& where, std::initializer_list<argument> arrays);

/// Resolves the executor by `follow_memory`, and throws input_error for an array that the result
/// cannot reach. For a back end on the host, it also waits for GPU work that may write the arrays.
executor executor_for(const executor& where, std::initializer_list<argument> arrays);

/// Returns how many host threads compute for this executor, which is 0 for `cuda`.
unsigned host_threads(const executor& where);

/// Returns how many threads `cpu{}` uses. Unlike `describe_system`, it does not start CUDA.
unsigned usual_threads();

/// Returns why `automatic` cannot use CUDA, or an empty string if it can. A failure is remembered,
/// but a success is tested again at each call.
std::string why_not_cuda();

/// Returns the failure that `why_not_cuda` has remembered in this process, or an empty string. It
/// does not try CUDA itself.
std::string last_cuda_failure();

/// Resolves the executor for work that would take one CPU thread about this long. `automatic` stays
/// on the CPU if the work is too short to repay the GPU's overhead.
executor resolve_for(const executor& where, double thread_seconds);

/// Returns whether the host can read this memory. For managed or pinned memory it first waits for
/// the executor's stream, or for the default stream if the executor has none.
[[nodiscard]] bool await_on_host(const executor& where, const void* data);

/// Returns whether an array of a call on this executor is in ordinary host memory. It never waits.
bool is_pageable_for(const executor& where, const void* data);

/// Throws input_error for a null or misaligned array.
void check_array(std::string_view name, const void* data, std::uint64_t size, unsigned bits);
/// Throws input_error if an output array holds fewer elements than are needed.
void check_capacity(std::string_view name, std::uint64_t capacity, uint128 needed);
/// Throws input_error if an array that the call writes shares a byte with one that it reads.
void check_apart(std::string_view written_name, const void* written, std::uint64_t written_bytes,
                 std::string_view read_name, const void* read, std::uint64_t read_bytes);
/// Throws input_error unless the keys have 8, 16, 32 or 64 bits and pass `check_array`.
void check_keys(std::string_view name, key_view keys);

/// Throws input_error if the positions run past the family's last one.
void check_positions(const family& of, range positions);

/// Throws input_error if the seeds' numbers run past the last one of the family.
void check_seed_numbers(const family& of, range numbers);
/// Throws input_error if the numbers of the sampled seeds run past 2^64 - 1.
void check_seed_numbers(const family& of, sampled numbers);

/// Resolves the executor. For `cuda` it also writes down the device, so that the result stays on
/// that device whichever one the thread makes current later.
executor with_fixed_device(const executor& where);

/// Returns the implementation of an interface for an executor that is `cpu` or `reference`.
template <class Backend>
std::unique_ptr<Backend> host_backend_for(const executor& resolved) {
  const auto* on_host = std::get_if<cpu>(&resolved);
  return on_host != nullptr ? Backend::on_cpu(on_host->threads) : Backend::as_reference();
}

/// Returns this executor's implementation of an interface, such as `generate_backend`. A program
/// links the kernels of only those interfaces that it asks for.
template <class Backend>
std::unique_ptr<Backend> backend_for(const executor& where) {
  // Without CUDA, resolving a `cuda` executor throws.
  const executor resolved = with_fixed_device(where);
#ifdef KWISE_HAS_CUDA
  if (const auto* on_device = std::get_if<cuda>(&resolved)) return Backend::on_cuda(*on_device);
#endif
  return host_backend_for<Backend>(resolved);
}

/// Returns whether this executor's calls may return before their work is done, so that the host
/// must wait before it reads an array. The executor must have been resolved.
inline bool queues_work(const executor& resolved) { return std::holds_alternative<cuda>(resolved); }

/// Calls `work`, which may launch the caller's own kernels, with the executor's device current.
void on_own_device(const executor& resolved, const std::function<void()>& work);

/// Throws input_error if a `seeded_view` has a seed word out of range, or a seed that the host
/// cannot read. No other kind of generator can have either fault.
void check_generator(const executor& where, const generator_ref& h);

/// Calls `work(backend)` with the back end that `executor_for` chooses for these arrays. With
/// `automatic` it also waits for the work to finish.
template <class Work>
void run_on_arrays(const executor& where, std::initializer_list<argument> arrays,
                   const Work& work) {
  const executor resolved = executor_for(where, arrays);
  work(*backend_for<generate_backend>(resolved));
  if (std::holds_alternative<automatic>(where)) synchronize(resolved);
}

}  // namespace kwise::detail
