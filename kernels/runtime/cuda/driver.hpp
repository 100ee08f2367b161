#pragma once

#include <cuda.h>

// Almost every call of the CUDA runtime creates a context. Code that must not create one calls the
// driver instead.
namespace kwise::detail::gpu {

/// These functions of the driver are looked up at run time, so that the library also loads on a
/// machine without a driver.
struct driver_calls {
  decltype(&cuCtxGetCurrent) current_context;
  // This pointer is null if the driver is too old for the runtime.
  decltype(&cuCtxGetId) context_id;
  decltype(&cuCtxPushCurrent) push_context;
  decltype(&cuCtxPopCurrent) pop_context;
  decltype(&cuDeviceGet) device_handle;
  decltype(&cuDevicePrimaryCtxGetState) primary_state;
  decltype(&cuDevicePrimaryCtxRetain) retain_primary;
  decltype(&cuDevicePrimaryCtxRelease) release_primary;
  decltype(&cuStreamGetCtx) stream_context;
  decltype(&cuPointerGetAttributes) pointer_attributes;
};

/// Returns the driver's functions, or null until something in this process has started CUDA. The
/// call does not start CUDA itself.
const driver_calls* started_driver();

}  // namespace kwise::detail::gpu
