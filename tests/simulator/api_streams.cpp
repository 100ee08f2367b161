#include <cstdio>
#include <list>

#include "tests/simulator/runtime.hpp"

namespace simulator {
namespace {

std::list<stream>& all_streams() { return forever<std::list<stream>>(); }

void push(stream& on, std::function<void()> work) {
  on.queue.push_back(std::move(work));
  ++on.queued;
}

/// A real device may do anything with such a handle.
void check_alive(const owning_context& owner, const std::string& what) {
  if (owner.is_gone()) settings().fault = what + " was used after its context had ended";
}

}  // namespace

void stop_device(const fault& wrong) {
  if (!settings().fault.empty()) return;
  settings().fault = wrong.what();
  std::fprintf(stderr, "simulator: %s\n", wrong.what());
}

void run_up_to(stream& on, std::uint64_t count) {
  while (on.finished < count) {
    const std::function<void()> work = std::move(on.queue.front());
    on.queue.pop_front();
    ++on.finished;
    try {
      work();
    } catch (const fault& wrong) {
      stop_device(wrong);
    }
  }
}

stream& stream_of(cudaStream_t handle) {
  if (handle == cudaStreamPerThread) unsupported("the per-thread default stream");
  if (handle != nullptr && handle != cudaStreamLegacy) {
    check_alive(handle->owner, "a stream");
    return *handle;
  }
  for (stream& known : all_streams()) {
    if (known.is_legacy && known.device == current_device()) return known;
  }
  return all_streams().emplace_back(stream{current_device(), true});
}

cudaError_t enqueue(stream& on, std::function<void()> work) {
  if (breaks_a_blocking_capture(on)) return cudaErrorStreamCaptureImplicit;
  if (on.capture != nullptr) {
    on.capture->nodes.push_back(std::move(work));
    return cudaSuccess;
  }
  for (stream& other : all_streams()) {
    const bool is_ordered = other.device == on.device && other.is_blocking && on.is_blocking &&
                            other.is_legacy != on.is_legacy;
    if (is_ordered && other.finished < other.queued)
      push(on, [&other, count = other.queued] { run_up_to(other, count); });
  }
  push(on, std::move(work));
  return cudaSuccess;
}

cudaError_t synchronize(stream& on) {
  ++settings().host_waits;
  const cudaError_t status = on.is_legacy ? enqueue(on, [] {}) : cudaSuccess;
  run_up_to(on, on.queued);
  return status;
}

void finish_device(int device) {
  ++settings().host_waits;
  for (stream& one : all_streams()) {
    if (one.device == device) run_up_to(one, one.queued);
  }
}

}  // namespace simulator

using namespace simulator;  // NOLINT(google-build-using-namespace)

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* handle, unsigned flags) {
  return call([&] {
    *handle = &all_streams().emplace_back(
        stream{current_device(), false, (flags & cudaStreamNonBlocking) == 0, current_context()});
    return cudaSuccess;
  });
}

cudaError_t cudaStreamCreate(cudaStream_t* handle) { return cudaStreamCreateWithFlags(handle, 0); }

// What is queued still runs when the device is next synchronized.
cudaError_t cudaStreamDestroy(cudaStream_t handle) {
  return call([&] { return handle != nullptr ? cudaSuccess : cudaErrorInvalidResourceHandle; });
}

cudaError_t cudaStreamSynchronize(cudaStream_t handle) {
  return call([&] {
    if (stream_of(handle).capture != nullptr) return invalidate_capture(stream_of(handle));
    return breaks_a_capture() ? cudaErrorStreamCaptureUnsupported : synchronize(stream_of(handle));
  });
}

cudaError_t cudaDeviceSynchronize() {
  return call([] {
    if (breaks_a_capture_on(current_device())) return cudaErrorStreamCaptureUnsupported;
    finish_device(current_device());
    return cudaSuccess;
  });
}

#if CUDART_VERSION >= 12080
cudaError_t cudaStreamGetDevice(cudaStream_t handle, int* device) {
  return call([&] {
    if (settings().defect == "driver-12.0") return cudaErrorCallRequiresNewerDriver;
    if (stream_of(handle).capture != nullptr) return invalidate_capture(stream_of(handle));
    *device = stream_of(handle).device;
    return cudaSuccess;
  });
}
#endif

CUresult cuStreamGetCtx(CUstream handle, CUcontext* context) {
  return driver_call([&] {
    *context = stream_of(handle).owner.handle;
    if (*context == nullptr) unsupported("asking for the context of a default stream");
    return CUDA_SUCCESS;
  });
}

struct CUevent_st {
  owning_context owner;
  stream* on = nullptr;
  std::uint64_t after = 0;
};

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned) {
  return call([&] {
    *event = &forever<std::list<CUevent_st>>().emplace_back(CUevent_st{current_context()});
    return cudaSuccess;
  });
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t handle) {
  return call([&] {
    if (stream_of(handle).capture != nullptr) unsupported("an event in a capture");
    check_alive(event->owner, "an event");
    stream& on = stream_of(handle);
    if (event->owner.id != (on.is_legacy ? current_context() : on.owner).id)
      return cudaErrorInvalidResourceHandle;
    *event = {event->owner, &on, on.queued};
    return cudaSuccess;
  });
}

// Not being ready is no error, and is not recorded as one.
cudaError_t cudaEventQuery(cudaEvent_t event) {
  bool is_ready = false;
  const cudaError_t status = call([&] {
    check_alive(event->owner, "an event");
    is_ready = event->on == nullptr || event->on->finished >= event->after;
    return breaks_a_capture() ? cudaErrorStreamCaptureUnsupported : cudaSuccess;
  });
  return status != cudaSuccess || is_ready ? status : cudaErrorNotReady;
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  return call([&] {
    check_alive(event->owner, "an event");
    if (breaks_a_capture()) return cudaErrorStreamCaptureUnsupported;
    ++settings().host_waits;
    if (event->on != nullptr) run_up_to(*event->on, event->after);
    return cudaSuccess;
  });
}
