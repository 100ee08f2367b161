#pragma once

#include <cuda_runtime.h>
#include <thrust/device_vector.h>

#include "tests/simulator/control.hpp"
#include "tests/support/support.hpp"

#define SKIP_ON_HARDWARE() \
  if (::simulator::find_control() == nullptr) GTEST_SKIP() << "only the simulator can show this"

namespace kwise::test {

inline simulator::control& machine() { return *simulator::find_control(); }

/// Waits for the device, and returns whether a kernel has trapped. Only the simulator survives
/// that.
inline bool has_trapped() {
  const bool failed = cudaDeviceSynchronize() == cudaErrorLaunchFailure;
  // Reading the error clears it, so that Thrust does not report it in a later test.
  cudaGetLastError();
  return holds(std::exchange(machine().fault, ""), "trapped") && failed;
}

/// The launches, memsets and copies that the simulator runs for some work.
template <class Work>
std::vector<simulator::step> steps_of(const Work& work) {
  EXPECT_EQ(cudaDeviceSynchronize(), cudaSuccess);
  machine().records_steps = true;
  work();
  EXPECT_EQ(cudaDeviceSynchronize(), cudaSuccess);
  machine().records_steps = false;
  return std::exchange(machine().steps, {});
}

template <class T>
std::vector<T> downloaded(const T* on_device, std::size_t count) {
  std::vector<T> values(count);
  EXPECT_EQ(cudaMemcpy(values.data(), on_device, count * sizeof(T), cudaMemcpyDefault),
            cudaSuccess);
  return values;
}

template <class T>
std::vector<T> downloaded(const thrust::device_vector<T>& values) {
  return downloaded(values.data().get(), values.size());
}

/// A stream that is not ordered against the default one.
class own_stream {
public:
  own_stream() {
    EXPECT_EQ(cudaStreamCreateWithFlags(&handle, cudaStreamNonBlocking), cudaSuccess);
  }
  own_stream(const own_stream&) = delete;
  own_stream& operator=(const own_stream&) = delete;
  ~own_stream() {
    cudaStreamSynchronize(handle);
    cudaStreamDestroy(handle);
  }

  cudaStream_t handle = nullptr;
};

/// Captures some work in the strictest mode, and fails the test if the capture breaks.
class captured_graph {
public:
  captured_graph(cudaStream_t stream, const std::function<void()>& work) : stream_(stream) {
    EXPECT_EQ(cudaStreamBeginCapture(stream, cudaStreamCaptureModeGlobal), cudaSuccess);
    EXPECT_NO_THROW(work());
    EXPECT_EQ(cudaStreamEndCapture(stream, &handle), cudaSuccess);
    if (handle != nullptr) cudaGraphGetNodes(handle, nullptr, &nodes);
  }
  captured_graph(const captured_graph&) = delete;
  captured_graph& operator=(const captured_graph&) = delete;
  ~captured_graph() { cudaGraphDestroy(handle); }

  void replay() const {
    cudaGraphExec_t executable = nullptr;
    ASSERT_EQ(cudaGraphInstantiate(&executable, handle, 0), cudaSuccess);
    EXPECT_EQ(cudaGraphLaunch(executable, stream_), cudaSuccess);
    EXPECT_EQ(cudaStreamSynchronize(stream_), cudaSuccess);
    cudaGraphExecDestroy(executable);
  }

  cudaGraph_t handle = nullptr;
  std::size_t nodes = 0;

private:
  cudaStream_t stream_;
};

inline std::span<std::uint64_t> words_in(const std::shared_ptr<void>& memory, std::size_t count) {
  return {static_cast<std::uint64_t*>(memory.get()), count};
}

inline const auto five_wise = polynomial<gf2<64>, 5>::from_number(1);

template <class Generator>
words reference_values(const Generator& h, std::uint64_t first, std::size_t count) {
  words values(count);
  fill(reference{}, h, first, values);
  return values;
}

/// nvcc 12.0 drops the designated initializers that follow a skipped member.
inline parameters bits_and_k(std::uint64_t width, std::uint64_t k) {
  return {width, {}, {}, {}, k};
}

}  // namespace kwise::test
