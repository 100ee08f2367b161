#pragma once

#include <cuda_runtime_api.h>

#include <string>

#include "kernels/cuda/device.hpp"

namespace kwise::detail::gpu {

/// The runtime repeats an error to whoever asks next, and CUB takes it for one of its own.
inline void forget_last_error() { static_cast<void>(cudaGetLastError()); }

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
