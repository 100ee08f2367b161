#pragma once

#include <optional>

#include "kernels/runtime/cuda/driver.hpp"
#include "kernels/runtime/cuda/runtime.hpp"

namespace kwise::detail::gpu {

/// A context's id is never used twice in a process. Its handle would not identify it, because a
/// primary context keeps its handle through a reset.
using context_id = unsigned long long;

/// Returns the id of the thread's context, or nothing if it has none or that context was reset or
/// destroyed.
std::optional<context_id> current_context();

/// Sets `id` to the thread's context. If there is none, the runtime creates one on the current
/// device.
cudaError_t need_context(context_id& id);

/// Returns the context of a stream. It returns null for a default stream, which belongs to
/// whichever context is current.
CUcontext context_of(cudaStream_t stream);

/// Makes a context current while this object lives. It does nothing for a null context.
class context_visit {
public:
  explicit context_visit(CUcontext context) noexcept;
  context_visit(const context_visit&) = delete;
  context_visit& operator=(const context_visit&) = delete;
  ~context_visit();

private:
  bool is_pushed_;
};

/// The driver and the runtime give their errors the same numbers.
inline cudaError_t as_runtime_status(CUresult status) { return static_cast<cudaError_t>(status); }

inline bool is_default(cudaStream_t stream) {
  return stream == nullptr || stream == cudaStreamLegacy || stream == cudaStreamPerThread;
}

}  // namespace kwise::detail::gpu
