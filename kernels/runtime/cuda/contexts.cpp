#include "kernels/runtime/cuda/contexts.hpp"

namespace kwise::detail::gpu {
namespace {

bool push(CUcontext context) {
  const driver_calls* const driver = started_driver();
  return driver != nullptr && driver->push_context(context) == CUDA_SUCCESS;
}

void pop() {
  CUcontext popped = nullptr;
  if (const driver_calls* const driver = started_driver()) driver->pop_context(&popped);
}

}  // namespace

std::optional<context_id> current_context() {
  const driver_calls* const driver = started_driver();
  context_id id = 0;
  if (driver == nullptr || driver->context_id == nullptr ||
      driver->context_id(nullptr, &id) != CUDA_SUCCESS)
    return std::nullopt;
  return id;
}

cudaError_t need_context(context_id& id) {
  std::optional<context_id> current = current_context();
  if (!current) {
    const outside_capture allowed;
    // Freeing null does nothing but make the runtime create its context.
    if (const cudaError_t status = cudaFree(nullptr); status != cudaSuccess) return status;
    current = current_context();
  }
  id = current.value_or(0);
  return current ? cudaSuccess : cudaErrorDeviceUninitialized;
}

bool has_context(int device) {
  const driver_calls* const driver = started_driver();
  if (driver == nullptr) return false;
  int current = 0;
  if (cudaGetDevice(&current) != cudaSuccess) {
    forget_last_error();
    return false;
  }
  if (device < 0) device = current;
  if (device == current && current_context()) return true;
  CUdevice handle = 0;
  unsigned flags = 0;
  int is_active = 0;
  return driver->device_handle(&handle, device) == CUDA_SUCCESS &&
         driver->primary_state(handle, &flags, &is_active) == CUDA_SUCCESS && is_active != 0;
}

CUcontext context_of(cudaStream_t stream) {
  const driver_calls* const driver = started_driver();
  CUcontext context = nullptr;
  if (driver != nullptr && !is_default(stream))
    check(as_runtime_status(driver->stream_context(stream, &context)), "asking about the stream");
  return context;
}

context_visit::context_visit(CUcontext context) noexcept
    : is_pushed_(context != nullptr && push(context)) {}

context_visit::~context_visit() {
  if (is_pushed_) pop();
}

device_visit::device_visit(int device) noexcept {
  int current = 0;
  status_ = cudaGetDevice(&current);
  if (status_ != cudaSuccess || device == current) return;
  const driver_calls* const driver = started_driver();
  CUdevice handle = 0;
  CUcontext primary = nullptr;
  CUresult status =
      driver != nullptr ? driver->device_handle(&handle, device) : CUDA_ERROR_NOT_INITIALIZED;
  if (status == CUDA_SUCCESS) status = driver->retain_primary(&primary, handle);
  if (status == CUDA_SUCCESS) {
    status = driver->push_context(primary);
    if (status != CUDA_SUCCESS) driver->release_primary(handle);
  }
  status_ = as_runtime_status(status);
  if (status != CUDA_SUCCESS) return;
  retained_ = handle;
  // cudaInitDevice makes the runtime retain the context too. That keeps the context, and the work
  // queued in it, alive after the destructor has released it.
  const outside_capture allowed;
  status_ = cudaInitDevice(device, 0, 0);
}

device_visit::~device_visit() {
  if (retained_ < 0) return;
  pop();
  if (const driver_calls* const driver = started_driver()) driver->release_primary(retained_);
}

}  // namespace kwise::detail::gpu
