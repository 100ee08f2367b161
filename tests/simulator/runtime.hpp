#pragma once

#include <cuda_runtime_api.h>

#include <deque>
#include <functional>
#include <mutex>

#include "tests/simulator/state.hpp"

struct CUgraph_st {
  std::vector<std::function<void()>> nodes;
  bool is_invalid = false;
};

/// Work runs only when something waits for it.
struct CUstream_st {
  int device = 0;
  bool is_legacy = false;
  bool is_blocking = true;  // ordered against its device's legacy stream
  std::deque<std::function<void()>> queue{};
  std::uint64_t queued = 0;
  std::uint64_t finished = 0;
  CUgraph_st* capture = nullptr;  // which gets the work in place of the queue
};

namespace simulator {

using stream = CUstream_st;

int& current_device();
cudaError_t need_context(int device);
/// Whether a capture forbids allocating and waiting now. If so, the attempt invalidates it.
bool breaks_a_capture();
/// Turns the null handle into the current device's legacy stream.
stream& stream_of(cudaStream_t handle);
void enqueue(stream& on, std::function<void()> work);
/// The host waits.
void synchronize(stream& on);
void run_up_to(stream& on, std::uint64_t count);
void synchronize_device();

/// Whether this call is the one that a countdown makes fail.
inline bool is_due(std::uint64_t& countdown) { return countdown != 0 && --countdown == 0; }

/// Runs the body of a runtime call under the lock, and records its status. A fault outranks it.
cudaError_t call(const std::function<cudaError_t()>& body);

}  // namespace simulator
