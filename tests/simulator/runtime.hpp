#pragma once

#include <cuda.h>
#include <cuda_runtime_api.h>

#include <deque>
#include <functional>
#include <memory>
#include <mutex>

#include "tests/simulator/state.hpp"

/// A primary context keeps its handle through a reset, but not its id.
struct CUctx_st {
  int device = 0;
  bool is_primary = false;
  std::uint64_t id = 0;  // 0 while it is not alive
  int retains = 0;
  bool is_held_by_runtime = false;
};

/// What a stream or an event belongs to, and dies with.
struct owning_context {
  CUctx_st* handle = nullptr;
  std::uint64_t id = 0;

  bool is_gone() const { return handle != nullptr && handle->id != id; }
};

struct CUgraph_st {
  std::vector<std::function<void()>> nodes;
  std::vector<std::shared_ptr<void>> user_objects;
  bool is_invalid = false;
  bool has_memory_nodes = false;
  int executables = 0;
};

/// Work runs only when something waits for it.
struct CUstream_st {
  int device = 0;
  bool is_legacy = false;
  bool is_blocking = true;  // ordered against its device's legacy stream
  owning_context owner{};   // none for a legacy stream
  std::deque<std::function<void()>> queue{};
  std::uint64_t queued = 0;
  std::uint64_t finished = 0;
  CUgraph_st* capture = nullptr;  // which gets the work in place of the queue
};

namespace simulator {

using stream = CUstream_st;

int current_device();
owning_context current_context();
/// Makes the thread's context if it has none, or one that was reset.
cudaError_t need_context();
/// Runs the work that is queued on a device.
void finish_device(int device);
void free_memory_of(const CUctx_st& context);
// Each of the next three functions invalidates the captures that forbid a call, and returns whether
// there was one.
/// This is for the calls that a thread's capture mode may allow: those that allocate, free or wait.
bool breaks_a_capture();
/// The legacy stream cannot be used in any mode while a blocking stream of its device is captured.
bool breaks_a_blocking_capture(const stream& used);
/// A whole device cannot be waited for in any mode while one of its streams is captured.
bool breaks_a_capture_on(int device);
/// Invalidates a stream's capture, and returns the error for the call that did so.
cudaError_t invalidate_capture(stream& on);
/// Turns the null handle into the current device's legacy stream.
stream& stream_of(cudaStream_t handle);
cudaError_t enqueue(stream& on, std::function<void()> work);
/// The host waits.
cudaError_t synchronize(stream& on);
void run_up_to(stream& on, std::uint64_t count);
/// Reports the first fault, which then fails every call.
void stop_device(const fault& wrong);

/// Whether this call is the one that a countdown makes fail.
inline bool is_due(std::uint64_t& countdown) { return countdown != 0 && --countdown == 0; }

/// Runs the body of a runtime call under the lock, and records its status. A fault outranks it.
cudaError_t call_without_context(const std::function<cudaError_t()>& body);
/// The same for most calls, which first make a context if need be.
cudaError_t call(const std::function<cudaError_t()>& body);
/// Runs the body of a driver call under the lock, if CUDA has started. It starts nothing.
CUresult driver_call(const std::function<CUresult()>& body);

}  // namespace simulator
