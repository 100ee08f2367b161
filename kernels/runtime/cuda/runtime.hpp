#pragma once

#include <cuda_runtime_api.h>

#include <algorithm>
#include <optional>
#include <span>
#include <string>

#include "kernels/runtime/cuda/device.hpp"

// A process may load two shared libraries that contain this code. Each has its own static CUDA
// runtime, which knows only that library's kernels and errors. Functions that take a kernel or
// clear an error are therefore static, which keeps the loader from merging their copies.
namespace kwise::detail::gpu {

/// Clears the runtime's last error. The runtime would repeat it to whoever asks next, and CUB would
/// take it for an error of its own.
static inline void forget_last_error() { static_cast<void>(cudaGetLastError()); }

/// Returns the text for a CUDA error, and clears the runtime's last error.
inline std::string explain(cudaError_t status) {
  forget_last_error();
  return std::string(cudaGetErrorString(status)) + " (" + cudaGetErrorName(status) + ")";
}

/// Throws environment_error for a CUDA error. `doing` completes "CUDA failed while ...".
inline void check(cudaError_t status, const char* doing) {
  if (status != cudaSuccess)
    throw environment_error(std::string("CUDA failed while ") + doing + ": " + explain(status));
}

inline int current_device() {
  int device = 0;
  check(cudaGetDevice(&device), "asking for the current device");
  return device;
}

/// Returns whether this is ordinary host memory, which a kernel cannot read.
inline bool is_pageable(const void* data) { return locate(data).kind == memory::pageable; }

inline constexpr unsigned warp_threads = 32;

/// A bulk call takes at most this many bytes of scratch memory at a time.
inline constexpr std::uint64_t scratch_limit = 64U << 20;

/// A launch of this many instructions takes a small GPU a tenth of a second, which is well within
/// a display's watchdog. Larger work is cut into several launches.
inline constexpr double most_launch_instructions = 1e11;

/// Returns the number of multiprocessors of the current device.
inline unsigned multiprocessors() {
  int count = 0;
  check(cudaDeviceGetAttribute(&count, cudaDevAttrMultiProcessorCount, current_device()),
        "counting the multiprocessors");
  return static_cast<unsigned>(count);
}

/// Makes a device current while this object lives. Afterwards the thread has its own context again,
/// or none if it had none. Going back with cudaSetDevice would not do that: it would create a
/// primary context and make that current.
class device_visit {
public:
  explicit device_visit(int device) noexcept;
  device_visit(const device_visit&) = delete;
  device_visit& operator=(const device_visit&) = delete;
  ~device_visit();

  cudaError_t status() const { return status_; }

private:
  // This is the device whose primary context was retained and pushed, or -1 if there is none.
  int retained_ = -1;
  cudaError_t status_ = cudaSuccess;
};

/// While any thread captures a graph, CUDA refuses some calls in all threads. This object lifts
/// that rule for its thread while it lives. That is safe for calls that no graph has to repeat.
class outside_capture {
public:
  outside_capture() { static_cast<void>(cudaThreadExchangeStreamCaptureMode(&mode_)); }
  outside_capture(const outside_capture&) = delete;
  outside_capture& operator=(const outside_capture&) = delete;
  ~outside_capture() { static_cast<void>(cudaThreadExchangeStreamCaptureMode(&mode_)); }

private:
  cudaStreamCaptureMode mode_ = cudaStreamCaptureModeRelaxed;
};

/// Makes the executor's device current while this object lives, or throws environment_error. Calls
/// in the scope may allocate and wait without breaking the capture of another stream.
class device_scope {
public:
  explicit device_scope(const cuda& where) : visit_(device_of(where)) {
    check(visit_.status(), "choosing the device");
    allowed_.emplace();
  }

private:
  device_visit visit_;
  // Changing the mode may create a context, so it is done only once the right device is current.
  std::optional<outside_capture> allowed_;
};

/// Throws input_error if the executor's stream is being captured, since a wait would break the
/// capture. A call that will wait asks before it queues anything, which leaves the graph unchanged.
void refuse_capture(const cuda& where);

/// This deleter frees scratch memory in the order of its stream.
struct scratch_release {
  cudaStream_t stream;
  // The device is needed if `stream` is a default stream, since each device has its own.
  int device;
  bool is_pooled;

  void operator()(void* memory) const;
};

/// Allocates memory on the current device in stream order, from the library's pool. On a device
/// without pools it uses cudaMalloc, and freeing the memory then waits for the stream.
std::unique_ptr<void, scratch_release> take_scratch(std::size_t bytes, cudaStream_t stream);

/// A `scratch` owns an uninitialized device array that is allocated and freed in stream order.
template <class T>
class scratch {
public:
  scratch(std::size_t count, cudaStream_t stream)
      : memory_(take_scratch(std::max<std::size_t>(count, 1) * sizeof(T), stream)) {}

  T* get() const { return static_cast<T*>(memory_.get()); }

private:
  std::unique_ptr<void, scratch_release> memory_;
};

/// Queues a copy on the stream. The source must not change until the stream has made the copy.
template <class T>
void copy(const T* from, std::size_t count, T* to, cudaStream_t stream) {
  if (count != 0)
    check(cudaMemcpyAsync(to, from, count * sizeof(T), cudaMemcpyDefault, stream), "copying");
}

/// Copies from the host through a staging buffer of pinned memory, so the source has been read when
/// the call returns. It waits only while earlier copies occupy all the staging buffers.
void copy_staged(const void* from, std::size_t bytes, void* to, cudaStream_t stream);

/// Copies a host array to new scratch memory by `copy_staged`, and returns that memory.
template <class Range>
auto uploaded(const Range& values, cudaStream_t stream) {
  scratch<std::ranges::range_value_t<Range>> memory(values.size(), stream);
  copy_staged(values.data(), std::span(values).size_bytes(), memory.get(), stream);
  return memory;
}

/// Copies bytes to the host after the stream's queued work, and waits for them. The result is
/// usually a pinned buffer on loan, which fills several times as fast as pageable memory.
std::shared_ptr<const void> download(const void* from, std::size_t bytes, cudaStream_t stream);

/// Copies words to new scratch memory. They have been read when the call returns, even while a
/// graph is being captured.
scratch<std::uint64_t> upload(std::span<const std::uint64_t> words, cudaStream_t stream);

template <class T>
void clear(T* memory, std::size_t count, cudaStream_t stream) {
  if (count != 0) check(cudaMemsetAsync(memory, 0, count * sizeof(T), stream), "clearing memory");
}

inline void wait(cudaStream_t stream) {
  check(cudaStreamSynchronize(stream), "waiting for the stream");
}

/// Runs one of CUB's algorithms as `call(workspace, bytes)`. The first call only asks how many
/// bytes of workspace it needs, and the second does the work.
template <class Call>
void with_workspace(const char* doing, cudaStream_t stream, const Call& call) {
  forget_last_error();
  std::size_t bytes = 0;
  check(call(nullptr, bytes), doing);
  check(call(scratch<char>(bytes, stream).get(), bytes), doing);
}

/// Tries to load one kernel. That succeeds if the library has code that the current device and its
/// driver can run.
cudaError_t load_a_kernel();

}  // namespace kwise::detail::gpu
