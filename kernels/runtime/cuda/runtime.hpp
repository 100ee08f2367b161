#pragma once

#include <cuda_runtime_api.h>

#include <algorithm>
#include <span>
#include <string>

#include "kernels/runtime/cuda/device.hpp"

// A process may load both shared libraries, each with its own static CUDA runtime, which knows only
// that library's kernels and errors. So functions that take a kernel or clear an error are static,
// which keeps the loader from merging their copies.
namespace kwise::detail::gpu {

/// The runtime repeats an error to whoever asks next, and CUB takes it for one of its own.
static inline void forget_last_error() { static_cast<void>(cudaGetLastError()); }

inline std::string explain(cudaError_t status) {
  forget_last_error();
  return std::string(cudaGetErrorString(status)) + " (" + cudaGetErrorName(status) + ")";
}

inline void check(cudaError_t status, const char* doing) {
  if (status != cudaSuccess)
    throw environment_error(std::string("CUDA failed while ") + doing + ": " + explain(status));
}

inline int current_device() {
  int device = 0;
  check(cudaGetDevice(&device), "asking for the current device");
  return device;
}

inline constexpr unsigned warp_threads = 32;

/// The most scratch memory that one step of a bulk call takes.
inline constexpr std::uint64_t scratch_limit = 64U << 20;

/// A launch of this many instructions takes a small GPU a tenth of a second, which is well within
/// a display's watchdog. Larger work is cut into several launches.
inline constexpr double most_launch_instructions = 1e11;

/// How many multiprocessors the current device has.
inline unsigned multiprocessors() {
  int count = 0;
  check(cudaDeviceGetAttribute(&count, cudaDevAttrMultiProcessorCount, current_device()),
        "counting the multiprocessors");
  return static_cast<unsigned>(count);
}

/// Makes a device current while it lives, and leaves the thread's own context, or its lack of one,
/// as it was. Going back with cudaSetDevice would make a primary context, and put it in that place.
class device_visit {
public:
  explicit device_visit(int device) noexcept;
  device_visit(const device_visit&) = delete;
  device_visit& operator=(const device_visit&) = delete;
  ~device_visit();

  cudaError_t status() const { return status_; }

private:
  int retained_ = -1;  // the device whose primary context was pushed
  cudaError_t status_ = cudaSuccess;
};

/// A visit to the executor's device, which throws if it fails.
class device_scope : device_visit {
public:
  explicit device_scope(const cuda& where) : device_visit(device_of(where)) {
    check(status(), "choosing the device");
  }
};

/// While any thread captures a graph, CUDA refuses some calls everywhere. This allows those that
/// only keep our own books.
class outside_capture {
public:
  outside_capture() { static_cast<void>(cudaThreadExchangeStreamCaptureMode(&mode_)); }
  outside_capture(const outside_capture&) = delete;
  outside_capture& operator=(const outside_capture&) = delete;
  ~outside_capture() { static_cast<void>(cudaThreadExchangeStreamCaptureMode(&mode_)); }

private:
  cudaStreamCaptureMode mode_ = cudaStreamCaptureModeRelaxed;
};

struct scratch_release {
  cudaStream_t stream;
  int device;  // whose default stream is meant
  bool is_pooled;

  void operator()(void* memory) const;
};

std::unique_ptr<void, scratch_release> take_scratch(std::size_t bytes, cudaStream_t stream);

/// Device memory that is taken and given back in stream order.
template <class T>
class scratch {
public:
  scratch(std::size_t count, cudaStream_t stream)
      : memory_(take_scratch(std::max<std::size_t>(count, 1) * sizeof(T), stream)) {}

  T* get() const { return static_cast<T*>(memory_.get()); }

private:
  std::unique_ptr<void, scratch_release> memory_;
};

/// The source must stay as it is until the stream has made the copy.
template <class T>
void copy(const T* from, std::size_t count, T* to, cudaStream_t stream) {
  if (count != 0)
    check(cudaMemcpyAsync(to, from, count * sizeof(T), cudaMemcpyDefault, stream), "copying");
}

/// Copies from the host through pinned memory, so the source has been read on return. It waits only
/// while earlier copies hold all of that memory.
void copy_staged(const void* from, std::size_t bytes, void* to, cudaStream_t stream);

template <class Range>
auto uploaded(const Range& values, cudaStream_t stream) {
  scratch<std::ranges::range_value_t<Range>> memory(values.size(), stream);
  copy_staged(values.data(), std::span(values).size_bytes(), memory.get(), stream);
  return memory;
}

/// Copies words to the device. They have been read on return, also while a graph is captured.
scratch<std::uint64_t> upload(std::span<const std::uint64_t> words, cudaStream_t stream);

template <class T>
void clear(T* memory, std::size_t count, cudaStream_t stream) {
  if (count != 0) check(cudaMemsetAsync(memory, 0, count * sizeof(T), stream), "clearing memory");
}

inline void wait(cudaStream_t stream) {
  check(cudaStreamSynchronize(stream), "waiting for the stream");
}

/// Runs call(workspace, bytes), one of CUB's algorithms, first to learn the bytes that it needs.
template <class Call>
void with_workspace(const char* doing, cudaStream_t stream, const Call& call) {
  forget_last_error();
  std::size_t bytes = 0;
  check(call(nullptr, bytes), doing);
  check(call(scratch<char>(bytes, stream).get(), bytes), doing);
}

/// Whether the library has code that the current device and its driver can run.
cudaError_t load_a_kernel();

}  // namespace kwise::detail::gpu
