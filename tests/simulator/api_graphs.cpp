// Stream capture and graphs. A graph is its stream's work in order.
#include <algorithm>
#include <list>
#include <thread>
#include <utility>

#include "tests/simulator/runtime.hpp"

/// A user object is destroyed with the last reference to it, of the caller or of a graph.
struct CUuserObject_st {
  std::shared_ptr<void> callers_reference;
};

struct CUgraphExec_st {
  CUgraph_st* source;
  CUgraph_st contents;
};

namespace simulator {
namespace {

thread_local cudaStreamCaptureMode capture_mode = cudaStreamCaptureModeGlobal;

struct open_capture {
  stream* on;
  cudaStreamCaptureMode mode;
  std::thread::id thread;
};

std::list<open_capture>& open_captures() { return forever<std::list<open_capture>>(); }

bool invalidate_captures(const std::function<bool(const open_capture&)>& conflicts) {
  bool has_conflict = false;
  for (const open_capture& one : open_captures()) {
    if (conflicts(one)) has_conflict = one.on->capture->is_invalid = true;
  }
  return has_conflict;
}

bool blocks(const open_capture& one, const stream& other) {
  return other.is_legacy && one.on->is_blocking && one.on->device == other.device;
}

cudaStreamCaptureStatus status_of(const stream& on) {
  if (on.capture == nullptr) return cudaStreamCaptureStatusNone;
  return on.capture->is_invalid ? cudaStreamCaptureStatusInvalidated
                                : cudaStreamCaptureStatusActive;
}

}  // namespace

bool breaks_a_capture() {
  if (capture_mode == cudaStreamCaptureModeRelaxed) return false;
  return invalidate_captures([](const open_capture& one) {
    if (one.thread == std::this_thread::get_id()) return one.mode != cudaStreamCaptureModeRelaxed;
    return one.mode == cudaStreamCaptureModeGlobal && capture_mode == cudaStreamCaptureModeGlobal;
  });
}

bool breaks_a_blocking_capture(const stream& used) {
  return invalidate_captures([&](const open_capture& one) { return blocks(one, used); });
}

bool breaks_a_capture_on(int device) {
  return invalidate_captures([&](const open_capture& one) { return one.on->device == device; });
}

cudaError_t invalidate_capture(stream& on) {
  on.capture->is_invalid = true;
  return cudaErrorStreamCaptureUnsupported;
}

}  // namespace simulator

using namespace simulator;  // NOLINT(google-build-using-namespace)

cudaError_t cudaThreadExchangeStreamCaptureMode(cudaStreamCaptureMode* mode) {
  std::swap(*mode, capture_mode);
  return call([] { return cudaSuccess; });
}

cudaError_t cudaStreamBeginCapture(cudaStream_t handle, cudaStreamCaptureMode mode) {
  return call([&] {
    stream& on = stream_of(handle);
    if (on.is_legacy) return cudaErrorStreamCaptureUnsupported;
    if (on.capture != nullptr) return cudaErrorIllegalState;
    on.capture = &forever<std::list<CUgraph_st>>().emplace_back();
    open_captures().push_back({&on, mode, std::this_thread::get_id()});
    return cudaSuccess;
  });
}

cudaError_t cudaStreamIsCapturing(cudaStream_t handle, cudaStreamCaptureStatus* status) {
  return call([&] {
    const stream& on = stream_of(handle);
    *status = status_of(on);
    const auto is_in_the_way = [&](const open_capture& one) { return blocks(one, on); };
    return std::ranges::any_of(open_captures(), is_in_the_way) ? cudaErrorStreamCaptureImplicit
                                                               : cudaSuccess;
  });
}

cudaError_t cudaStreamGetCaptureInfo(cudaStream_t handle, cudaStreamCaptureStatus* status,
                                     unsigned long long* id, cudaGraph_t* graph,
                                     const cudaGraphNode_t** dependencies,
#if CUDART_VERSION >= 13000
                                     const cudaGraphEdgeData**,
#endif
                                     std::size_t*) {
  if (id != nullptr || dependencies != nullptr) unsupported("a capture's id and dependencies");
  return call([&] {
    if (graph != nullptr) *graph = stream_of(handle).capture;
    return cudaStreamIsCapturing(handle, status);
  });
}

cudaError_t cudaStreamEndCapture(cudaStream_t handle, cudaGraph_t* graph) {
  return call([&] {
    stream& on = stream_of(handle);
    if (on.capture == nullptr) return cudaErrorIllegalState;
    open_captures().remove_if([&](const open_capture& one) { return one.on == &on; });
    *graph = std::exchange(on.capture, nullptr);
    if (!(*graph)->is_invalid) return cudaSuccess;
    cudaGraphDestroy(std::exchange(*graph, nullptr));
    return cudaErrorStreamCaptureInvalidated;
  });
}

cudaError_t cudaGraphGetNodes(cudaGraph_t graph, cudaGraphNode_t* nodes, std::size_t* count) {
  if (nodes != nullptr) unsupported("the nodes of a graph");
  *count = graph->nodes.size();
  return cudaSuccess;
}

cudaError_t cudaGraphClone(cudaGraph_t* clone, cudaGraph_t graph) {
  return call([&] {
    if (graph->has_memory_nodes) return cudaErrorNotSupported;
    *clone = &forever<std::list<CUgraph_st>>().emplace_back(*graph);
    (*clone)->executables = 0;
    return cudaSuccess;
  });
}

cudaError_t cudaGraphInstantiate(cudaGraphExec_t* executable, cudaGraph_t graph,
                                 unsigned long long) {
  return call([&] {
    if (graph == nullptr) return cudaErrorInvalidValue;
    if (graph->has_memory_nodes && graph->executables != 0) return cudaErrorNotSupported;
    ++graph->executables;
    *executable = &forever<std::list<CUgraphExec_st>>().emplace_back(CUgraphExec_st{graph, *graph});
    return cudaSuccess;
  });
}

cudaError_t cudaGraphLaunch(cudaGraphExec_t executable, cudaStream_t handle) {
  return call([&] {
    for (const auto& node : executable->contents.nodes) enqueue(stream_of(handle), node);
    // A launch holds the graph's user objects until it has run.
    return enqueue(stream_of(handle), [held = executable->contents.user_objects] {});
  });
}

cudaError_t cudaGraphDestroy(cudaGraph_t graph) {
  return call([&] {
    if (graph == nullptr) return cudaErrorInvalidValue;
    graph->user_objects.clear();
    return cudaSuccess;
  });
}

cudaError_t cudaGraphExecDestroy(cudaGraphExec_t executable) {
  return call([&] {
    if (executable == nullptr) return cudaErrorInvalidValue;
    --executable->source->executables;
    executable->contents = {};
    return cudaSuccess;
  });
}

cudaError_t cudaUserObjectCreate(cudaUserObject_t* object, void* data, cudaHostFn_t destroy,
                                 unsigned references, unsigned flags) {
  if (references != 1) unsupported("a user object with several first references");
  return call([&] {
    if (flags != cudaUserObjectNoDestructorSync) return cudaErrorInvalidValue;
    *object = &forever<std::list<CUuserObject_st>>().emplace_back(CUuserObject_st{{data, destroy}});
    return cudaSuccess;
  });
}

cudaError_t cudaUserObjectRelease(cudaUserObject_t object, unsigned) {
  return call([&] {
    object->callers_reference.reset();
    return cudaSuccess;
  });
}

cudaError_t cudaGraphRetainUserObject(cudaGraph_t graph, cudaUserObject_t object, unsigned,
                                      unsigned flags) {
  return call([&] {
    graph->user_objects.push_back(object->callers_reference);
    if (flags == cudaGraphUserObjectMove) object->callers_reference.reset();
    return cudaSuccess;
  });
}
