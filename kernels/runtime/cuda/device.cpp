#include <mutex>
#include <set>

#include "kernels/runtime/cuda/capture.hpp"
#include "kernels/runtime/cuda/contexts.hpp"

namespace kwise::detail::gpu {
namespace {

/// Sets `count` to the number of devices. Returns why that failed, or an empty string if it did
/// not.
std::string count_devices_or_explain(int& count) {
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status == cudaSuccess) return {};
  std::string reason = explain(status);
  if (status == cudaErrorInitializationError)
    return reason + ", as in a process that was forked after CUDA had started";
  if (status != cudaErrorInsufficientDriver) return reason;
  return has_driver() ? "the NVIDIA driver is too old" : "the NVIDIA driver is missing";
}

/// Tests whether a device is usable. It creates the device's context, which fails if the device is
/// busy, and loads code, which fails if the device or its driver is too old. Only success is
/// remembered, since a busy device may become free. It is remembered only for that context, since
/// another process may take the device after a reset.
cudaError_t probe(int device) {
  static std::mutex guard;
  static std::set<context_id> usable;
  const device_visit visit(device);
  context_id context = 0;
  cudaError_t status = visit.status();
  if (status == cudaSuccess) status = need_context(context);
  if (status != cudaSuccess) return status;
  const std::lock_guard lock(guard);
  if (usable.contains(context)) return cudaSuccess;
  const outside_capture allowed;
  status = load_a_kernel();
  if (status == cudaSuccess) usable.insert(context);
  return status;
}

std::string device_failure(int device, cudaError_t status) {
  return status == cudaSuccess ? "" : "device " + std::to_string(device) + ": " + explain(status);
}

}  // namespace

bool has_driver() {
  int version = 0;
  return cudaDriverGetVersion(&version) == cudaSuccess && version != 0;
}

location locate(const void* pointer) {
  const driver_calls* const driver = started_driver();
  if (driver == nullptr) return {};
  unsigned type = 0;
  unsigned is_managed = 0;
  int device = -1;
  CUpointer_attribute attributes[] = {CU_POINTER_ATTRIBUTE_MEMORY_TYPE,
                                      CU_POINTER_ATTRIBUTE_IS_MANAGED,
                                      CU_POINTER_ATTRIBUTE_DEVICE_ORDINAL};
  void* values[] = {&type, &is_managed, &device};
  const CUresult status =
      driver->pointer_attributes(3, attributes, values, reinterpret_cast<CUdeviceptr>(pointer));
  if (status == CUDA_ERROR_INVALID_CONTEXT) return {};  // No context knows the pointer.
  check(as_runtime_status(status), "asking where a pointer lives");
  if (is_managed != 0) return {memory::managed, device};
  if (type == CU_MEMORYTYPE_DEVICE) return {memory::device, device};
  return {type == CU_MEMORYTYPE_HOST ? memory::pinned : memory::pageable};
}

int device_count() {
  int count = 0;
  return count_devices_or_explain(count).empty() ? count : 0;
}

std::string why_unusable(const cuda& where) {
  int count = 0;
  if (std::string reason = count_devices_or_explain(count); !reason.empty()) return reason;
  if (where.device >= count) {
    return "there is no device " + std::to_string(where.device) + " among the " +
           std::to_string(count) + " here";
  }
  const int device = device_of(where);
  return device_failure(device, probe(device));
}

std::string make_current(int device) { return device_failure(device, cudaSetDevice(device)); }

int device_of(const cuda& where) {
  CUcontext context = context_of(where.stream);
  if (context == nullptr) return where.device >= 0 ? where.device : current_device();
  // cudaStreamGetDevice would need a driver of CUDA 12.8, and would break the stream's capture.
  const context_visit visit(context);
  const int device = current_device();
  if (where.device >= 0 && where.device != device) {
    refuse("the stream belongs to device ", static_cast<unsigned>(device), ", not to device ",
           static_cast<unsigned>(where.device));
  }
  return device;
}

void describe(system_info& system) {
  system.built_with_cuda = true;
  system.no_device_reason = why_unusable({});
  system.cuda_version = CUDART_VERSION;
  static_cast<void>(cudaDriverGetVersion(&system.driver_version));
  for (int device = 0, count = device_count(); device < count; ++device) {
    cudaDeviceProp properties{};
    check(cudaGetDeviceProperties(&properties, device), "describing a device");
    system.devices.push_back(
        {properties.name, 10 * properties.major + properties.minor, properties.totalGlobalMem});
  }
}

void synchronize(const cuda& where) {
  refuse_capture(where);
  const device_scope scope(where);
  wait(where.stream);
  release_orphaned_memory();
}

}  // namespace kwise::detail::gpu
