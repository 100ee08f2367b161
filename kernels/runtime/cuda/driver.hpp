#pragma once

#include <cuda.h>

// The runtime makes a context at almost every call, so what must make none goes to the driver.
namespace kwise::detail::gpu {

/// Found at run time, so that the library also loads where there is no driver.
struct driver_calls {
  decltype(&cuCtxGetCurrent) current_context;
  decltype(&cuCtxGetId) context_id;  // null in a driver that is too old for the runtime
  decltype(&cuCtxPushCurrent) push_context;
  decltype(&cuCtxPopCurrent) pop_context;
  decltype(&cuDeviceGet) device_handle;
  decltype(&cuDevicePrimaryCtxGetState) primary_state;
  decltype(&cuDevicePrimaryCtxRetain) retain_primary;
  decltype(&cuDevicePrimaryCtxRelease) release_primary;
  decltype(&cuStreamGetCtx) stream_context;
  decltype(&cuPointerGetAttributes) pointer_attributes;
};

/// Null until something in this process has started CUDA. Asking does not start it.
const driver_calls* started_driver();

}  // namespace kwise::detail::gpu
