#include "kernels/runtime/cuda/driver.hpp"

#include <dlfcn.h>
#include <link.h>

#include <atomic>

namespace kwise::detail::gpu {
namespace {

driver_calls calls_in(void* library) {
  driver_calls calls{};
  const auto find = [&]<class Call>(Call& call, const char* name) {
    call = reinterpret_cast<Call>(dlsym(library, name));
  };
  find(calls.current_context, "cuCtxGetCurrent");
  find(calls.context_id, "cuCtxGetId");
  find(calls.push_context, "cuCtxPushCurrent_v2");
  find(calls.pop_context, "cuCtxPopCurrent_v2");
  find(calls.device_handle, "cuDeviceGet");
  find(calls.primary_state, "cuDevicePrimaryCtxGetState");
  find(calls.retain_primary, "cuDevicePrimaryCtxRetain");
  find(calls.release_primary, "cuDevicePrimaryCtxRelease_v2");
  find(calls.stream_context, "cuStreamGetCtx");
  find(calls.pointer_attributes, "cuPointerGetAttributes");
  return calls;
}

/// Returns the driver's functions if the process has already loaded the driver, and otherwise null.
/// The lookup is slow, so it is repeated only after the process has loaded another library.
const driver_calls* loaded_driver() {
  static std::atomic<const driver_calls*> found = nullptr;
  static std::atomic<unsigned long long> loads_seen = 0;
  if (found != nullptr) return found;
  unsigned long long loads = 0;
  dl_iterate_phdr(
      [](dl_phdr_info* library, std::size_t, void* count) {
        *static_cast<unsigned long long*>(count) = library->dlpi_adds;
        return 1;
      },
      &loads);
  if (loads == loads_seen) return found;
  void* const driver = dlopen("libcuda.so.1", RTLD_LAZY | RTLD_NOLOAD);
  const driver_calls calls = calls_in(driver != nullptr ? driver : RTLD_DEFAULT);
  if (calls.current_context != nullptr && calls.pointer_attributes != nullptr) {
    static const driver_calls stored = calls;
    found = &stored;
  }
  loads_seen = loads;
  return found;
}

}  // namespace

const driver_calls* started_driver() {
  const driver_calls* const driver = loaded_driver();
  CUcontext context = nullptr;
  return driver != nullptr && driver->current_context(&context) == CUDA_SUCCESS ? driver : nullptr;
}

}  // namespace kwise::detail::gpu
