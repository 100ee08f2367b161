#pragma once

#include <cuda_runtime_api.h>

#include <string>

#include "kernels/cuda/device.hpp"

namespace kwise::detail::gpu {

inline std::string explain(cudaError_t status) {
  // The runtime would otherwise report this error again, to whoever asks next.
  static_cast<void>(cudaGetLastError());
  return std::string(cudaGetErrorString(status)) + " (" + cudaGetErrorName(status) + ")";
}

inline void check(cudaError_t status, const char* doing) {
  if (status != cudaSuccess)
    throw environment_error(std::string("CUDA failed while ") + doing + ": " + explain(status));
}

/// Makes the executor's device the current one while it lives.
class device_scope {
public:
  explicit device_scope(const cuda& where) : wanted_(device_of(where)) {
    check(cudaGetDevice(&previous_), "asking for the current device");
    if (wanted_ != previous_) check(cudaSetDevice(wanted_), "choosing the device");
  }
  device_scope(const device_scope&) = delete;
  device_scope& operator=(const device_scope&) = delete;
  ~device_scope() {
    if (wanted_ != previous_) static_cast<void>(cudaSetDevice(previous_));
  }

private:
  int wanted_;
  int previous_ = 0;
};

/// Device memory that is taken and given back in stream order.
template <class T>
class scratch {
public:
  scratch(std::size_t count, cudaStream_t stream) : memory_(nullptr, release{stream}) {
    check(cudaGetDevice(&memory_.get_deleter().device), "asking for the current device");
    void* memory = nullptr;
    check(cudaMallocAsync(&memory, std::max<std::size_t>(count, 1) * sizeof(T), stream),
          "allocating scratch memory");
    memory_.reset(static_cast<T*>(memory));
  }

  T* get() const { return memory_.get(); }

private:
  struct release {
    cudaStream_t stream;
    int device = 0;  // whose default stream is meant

    // A destructor cannot throw, and whatever makes this fail also fails the stream's next call.
    void operator()(T* memory) const {
      int current = device;
      static_cast<void>(cudaGetDevice(&current));
      if (current != device) static_cast<void>(cudaSetDevice(device));
      static_cast<void>(cudaFreeAsync(memory, stream));
      if (current != device) static_cast<void>(cudaSetDevice(current));
    }
  };

  std::unique_ptr<T, release> memory_;
};

template <class T>
void copy(const T* from, std::size_t count, T* to, cudaStream_t stream) {
  if (count != 0)
    check(cudaMemcpyAsync(to, from, count * sizeof(T), cudaMemcpyDefault, stream), "copying");
}

template <class T>
void clear(T* memory, std::size_t count, cudaStream_t stream) {
  if (count != 0) check(cudaMemsetAsync(memory, 0, count * sizeof(T), stream), "clearing memory");
}

inline void wait(cudaStream_t stream) {
  check(cudaStreamSynchronize(stream), "waiting for the stream");
}

}  // namespace kwise::detail::gpu
