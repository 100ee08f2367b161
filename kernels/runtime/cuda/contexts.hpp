#pragma once

#include <optional>

#include "kernels/runtime/cuda/driver.hpp"
#include "kernels/runtime/cuda/runtime.hpp"

namespace kwise::detail::gpu {

/// Never used twice in a process, unlike a handle, which a primary context keeps through a reset.
using context_id = unsigned long long;

/// Nothing if the thread has no context, or one that was reset or destroyed.
std::optional<context_id> current_context();

/// Has the runtime make the current device's context if there is none.
cudaError_t need_context(context_id& id);

/// Null for a default stream, which is that of whichever context is current.
CUcontext context_of(cudaStream_t stream);

/// Makes a context current while it lives, unless it is null.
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
