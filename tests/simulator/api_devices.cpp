#include <unistd.h>

#include <algorithm>
#include <utility>

#include "tests/simulator/memory.hpp"
#include "tests/simulator/runtime.hpp"

namespace simulator {
namespace {

thread_local cudaError_t last_error = cudaSuccess;

struct error_text {
  cudaError_t status;
  const char* name;
  const char* meaning;
};

const error_text& text_of(cudaError_t status) {
  static constexpr error_text texts[] = {
      {cudaSuccess, "cudaSuccess", "no error"},
      {cudaErrorInvalidValue, "cudaErrorInvalidValue", "invalid argument"},
      {cudaErrorMemoryAllocation, "cudaErrorMemoryAllocation", "out of memory"},
      {cudaErrorInvalidConfiguration, "cudaErrorInvalidConfiguration",
       "invalid launch configuration"},
      {cudaErrorNoDevice, "cudaErrorNoDevice", "no CUDA-capable device is detected"},
      {cudaErrorInvalidDevice, "cudaErrorInvalidDevice", "invalid device ordinal"},
      {cudaErrorInvalidResourceHandle, "cudaErrorInvalidResourceHandle", "invalid resource handle"},
      {cudaErrorLaunchOutOfResources, "cudaErrorLaunchOutOfResources",
       "too many resources requested for launch"},
      {cudaErrorAssert, "cudaErrorAssert", "device-side assert triggered"},
      {cudaErrorLaunchFailure, "cudaErrorLaunchFailure", "a kernel failed"},
      {cudaErrorInitializationError, "cudaErrorInitializationError", "initialization error"},
      {cudaErrorInsufficientDriver, "cudaErrorInsufficientDriver", "the driver is too old"},
      {cudaErrorUnsupportedPtxVersion, "cudaErrorUnsupportedPtxVersion", "the PTX is too new"},
      {cudaErrorNoKernelImageForDevice, "cudaErrorNoKernelImageForDevice",
       "no code for the device"},
      {cudaErrorDevicesUnavailable, "cudaErrorDevicesUnavailable", "the device is busy"},
      {cudaErrorNotSupported, "cudaErrorNotSupported", "operation not supported"},
      {cudaErrorStreamCaptureUnsupported, "cudaErrorStreamCaptureUnsupported",
       "not permitted during capture"},
      {cudaErrorStreamCaptureImplicit, "cudaErrorStreamCaptureImplicit",
       "the legacy stream would depend on a capture"},
      {cudaErrorCallRequiresNewerDriver, "cudaErrorCallRequiresNewerDriver",
       "the call needs a newer driver"},
      {cudaErrorUnknown, "cudaErrorUnknown", "unknown error"}};
  return *std::find_if(texts, std::end(texts) - 1,
                       [&](const error_text& text) { return text.status == status; });
}

int attribute_value(cudaDeviceAttr attribute) {
  switch (attribute) {
    case cudaDevAttrComputeCapabilityMajor:
      return 8;
    case cudaDevAttrComputeCapabilityMinor:
      return 0;
    case cudaDevAttrMultiProcessorCount:
      return settings().multiprocessors;
    case cudaDevAttrMemoryPoolsSupported:
      return settings().defect != "no-pools" ? 1 : 0;
    case cudaDevAttrWarpSize:
      return 32;
    case cudaDevAttrMaxThreadsPerBlock:
      return 1024;
    case cudaDevAttrMaxThreadsPerMultiProcessor:
      return 2048;
    case cudaDevAttrMaxGridDimX:
      return 0x7FFFFFFF;
    case cudaDevAttrMaxSharedMemoryPerBlock:
    case cudaDevAttrMaxSharedMemoryPerBlockOptin:
      return 48 << 10;
    default:
      unsupported("device attribute " + std::to_string(attribute));
  }
}

pid_t starting_process = 0;

/// Every call of the runtime starts it, and a forked child cannot use one that was started.
cudaError_t start_runtime() {
  if (settings().defect == "old-driver") return cudaErrorInsufficientDriver;
  if (settings().devices == 0) return cudaErrorNoDevice;
  if (!std::exchange(settings().started, true)) starting_process = getpid();
  return starting_process == getpid() ? cudaSuccess : cudaErrorInitializationError;
}

cudaError_t recorded(cudaError_t status) {
  return status != cudaSuccess ? last_error = status : status;
}

}  // namespace

cudaError_t call_without_context(const std::function<cudaError_t()>& body) {
  const std::lock_guard lock(forever<std::recursive_mutex>());
  cudaError_t status = start_runtime();
  if (status == cudaSuccess) status = body();
  if (!settings().fault.empty())
    status =
        settings().fault.starts_with("an assertion") ? cudaErrorAssert : cudaErrorLaunchFailure;
  return recorded(status);
}

cudaError_t call(const std::function<cudaError_t()>& body) {
  return call_without_context([&] {
    const cudaError_t status = need_context();
    return status == cudaSuccess ? body() : status;
  });
}

CUresult driver_call(const std::function<CUresult()>& body) {
  // Before the lock, which a forked child may find taken for ever.
  if (!settings().started || starting_process != getpid()) return CUDA_ERROR_NOT_INITIALIZED;
  const std::lock_guard lock(forever<std::recursive_mutex>());
  return body();
}

}  // namespace simulator

using namespace simulator;  // NOLINT(google-build-using-namespace)

cudaError_t cudaGetLastError() { return std::exchange(last_error, cudaSuccess); }
cudaError_t cudaPeekAtLastError() { return last_error; }
const char* cudaGetErrorName(cudaError_t status) { return text_of(status).name; }
const char* cudaGetErrorString(cudaError_t status) { return text_of(status).meaning; }

cudaError_t cudaDriverGetVersion(int* version) {
  const std::string& defect = settings().defect;
  *version = defect == "old-driver" ? 11000 : defect == "driver-12.0" ? 12000 : CUDART_VERSION;
  return cudaSuccess;
}

CUresult cuInit(unsigned) { return static_cast<CUresult>(start_runtime()); }

cudaError_t cudaGetDeviceCount(int* count) {
  *count = settings().devices;
  return recorded(start_runtime());
}

cudaError_t cudaGetDevice(int* device) {
  *device = current_device();
  return recorded(start_runtime());
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int device) {
  return call_without_context([&] {
    *value = attribute_value(attribute);
    return device < settings().devices ? cudaSuccess : cudaErrorInvalidDevice;
  });
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device) {
  return call_without_context([&] {
    *properties = {};
    std::string_view("kwise simulator").copy(properties->name, sizeof properties->name - 1);
    properties->major = attribute_value(cudaDevAttrComputeCapabilityMajor);
    properties->multiProcessorCount = attribute_value(cudaDevAttrMultiProcessorCount);
    properties->totalGlobalMem = address_space::capacity;
    return device < settings().devices ? cudaSuccess : cudaErrorInvalidDevice;
  });
}
