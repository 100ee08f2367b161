#include "kernels/runtime/cuda/capture.hpp"

#include <list>
#include <mutex>

#include "kernels/runtime/cuda/contexts.hpp"

namespace kwise::detail::gpu {
namespace {

using memory_list = std::list<std::shared_ptr<void>>;

/// CUDA reports a graph's end in a thread that must not call CUDA, so the graph's memory waits here
/// for another thread to free it.
struct orphaned_memory {
  std::mutex guard;
  memory_list blocks;
};

orphaned_memory& orphans() {
  // The list is never destroyed, since a graph may end while the process exits.
  static auto* const all = new orphaned_memory;
  return *all;
}

void adopt_orphans(void* share) {
  const std::unique_ptr<memory_list> blocks(static_cast<memory_list*>(share));
  const std::lock_guard lock(orphans().guard);
  orphans().blocks.splice(orphans().blocks.end(), *blocks);
}

}  // namespace

bool is_capturing(cudaStream_t stream) {
  const bool has_own_context = current_context().has_value();
  if (is_default(stream) && !has_own_context) return false;
  // If the thread had no context, the runtime would create one on device 0 just to answer.
  const context_visit visit(has_own_context ? nullptr : context_of(stream));
  cudaStreamCaptureStatus capture = cudaStreamCaptureStatusNone;
  const cudaError_t status = cudaStreamIsCapturing(stream, &capture);
  if (status == cudaErrorStreamCaptureImplicit) {
    forget_last_error();
    refuse(
        "a call on the default stream cannot be captured, and would break the capture that is "
        "under way: give the stream that is being captured");
  }
  check(status, "asking whether the stream is being captured");
  return capture != cudaStreamCaptureStatusNone;
}

bool runs_work(cudaStream_t stream) noexcept {
  cudaStreamCaptureStatus capture = cudaStreamCaptureStatusNone;
  if (cudaStreamIsCapturing(stream, &capture) == cudaSuccess)
    return capture == cudaStreamCaptureStatusNone;
  forget_last_error();
  return false;
}

void refuse_capture(const cuda& where) {
  const device_scope scope(where);
  if (!is_capturing(where.stream)) return;
  refuse(
      "this call waits for the stream, so it cannot be captured in a graph: make it before or "
      "after the capture");
}

void refuse_blocked_stream(const cuda& where) {
  if (!is_default(where.stream)) return;
  const device_scope scope(where);
  static_cast<void>(is_capturing(where.stream));
}

void share_with_capture(cudaStream_t stream, const std::shared_ptr<void>& memory) {
  constexpr const char* doing = "giving memory to a graph";
  cudaStreamCaptureStatus capture = cudaStreamCaptureStatusNone;
  cudaGraph_t graph = nullptr;
  check(cudaStreamGetCaptureInfo(stream, &capture, nullptr, &graph), doing);
  // A capture that has already been broken will give no graph.
  if (capture != cudaStreamCaptureStatusActive) return;
  auto share = std::make_unique<memory_list>(1, memory);
  cudaUserObject_t object = nullptr;
  check(
      cudaUserObjectCreate(&object, share.get(), adopt_orphans, 1, cudaUserObjectNoDestructorSync),
      doing);
  // The user object now owns the list, and `adopt_orphans` deletes it.
  [[maybe_unused]] const memory_list* const given = share.release();
  const cudaError_t status = cudaGraphRetainUserObject(graph, object, 1, cudaGraphUserObjectMove);
  if (status != cudaSuccess) static_cast<void>(cudaUserObjectRelease(object, 1));
  check(status, doing);
}

void release_orphaned_memory() {
  // This list is declared first, so that its memory is freed after the lock has been released.
  memory_list blocks;
  const std::lock_guard lock(orphans().guard);
  blocks.swap(orphans().blocks);
}

}  // namespace kwise::detail::gpu
