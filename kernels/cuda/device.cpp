#include <functional>

#include "kernels/cuda/runtime.hpp"

namespace kwise::detail::gpu {
namespace {

// Asking a machine without a driver is slow, and its answer does not change.
bool has_driver() {
  static const bool found = [] {
    int count = 0;
    const cudaError_t status = cudaGetDeviceCount(&count);
    if (status != cudaSuccess) static_cast<void>(cudaGetLastError());
    return status == cudaSuccess && count > 0;
  }();
  return found;
}

[[maybe_unused]] bool is_default(cudaStream_t stream) {
  return stream == nullptr || stream == cudaStreamLegacy || stream == cudaStreamPerThread;
}

}  // namespace

location locate(const void* pointer) {
  if (!has_driver()) return {};
  cudaPointerAttributes attributes{};
  check(cudaPointerGetAttributes(&attributes, pointer), "asking where a pointer lives");
  if (attributes.type == cudaMemoryTypeDevice) return {memory::device, attributes.device};
  if (attributes.type == cudaMemoryTypeManaged) return {memory::managed, attributes.device};
  return {attributes.type == cudaMemoryTypeHost ? memory::pinned : memory::pageable};
}

std::string obstacle(const cuda& where) {
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  // The runtime gives this one status for both.
  if (status == cudaErrorInsufficientDriver) return "the NVIDIA driver is missing or too old";
  if (status != cudaSuccess) return explain(status);
  if (where.device >= count) {
    return "there is no device " + std::to_string(where.device) + " among the " +
           std::to_string(count) + " here";
  }
  return {};
}

int device_of(const cuda& where) {
  int device = where.device;
#if CUDART_VERSION >= 12080
  if (!is_default(where.stream)) {
    check(cudaStreamGetDevice(where.stream, &device), "asking for the stream's device");
    if (where.device >= 0 && where.device != device) {
      refuse("the stream belongs to device ", static_cast<unsigned>(device), ", not to device ",
             static_cast<unsigned>(where.device));
    }
  }
#endif
  if (device < 0) check(cudaGetDevice(&device), "asking for the current device");
  return device;
}

void describe(system_info& system) {
  system.built_with_cuda = true;
  system.no_device_reason = obstacle({});
  if (!system.no_device_reason.empty()) return;
  int count = 0;
  check(cudaGetDeviceCount(&count), "counting devices");
  for (int device = 0; device < count; ++device) {
    cudaDeviceProp properties{};
    check(cudaGetDeviceProperties(&properties, device), "describing a device");
    system.devices.push_back(
        {properties.name, 10 * properties.major + properties.minor, properties.totalGlobalMem});
  }
}

void synchronize(const cuda& where) {
  const device_scope scope(where);
  wait(where.stream);
}

std::shared_ptr<void> allocate_pinned(const cuda& where, std::size_t bytes) {
  const device_scope scope(where);
  void* memory = nullptr;
  check(cudaHostAlloc(&memory, bytes, cudaHostAllocPortable), "allocating pinned memory");
  return {memory, [](void* pinned) { static_cast<void>(cudaFreeHost(pinned)); }};
}

std::shared_ptr<void> allocate_scratch(const cuda& where, std::size_t bytes) {
  const device_scope scope(where);
  const auto owner = std::make_shared<scratch<char>>(bytes, where.stream);
  return {owner, owner->get()};
}

void copy_to_host(const cuda& where, const void* from, std::size_t bytes, void* to) {
  const device_scope scope(where);
  copy(static_cast<const char*>(from), bytes, static_cast<char*>(to), where.stream);
  wait(where.stream);
}

}  // namespace kwise::detail::gpu

namespace kwise::detail {

// Declared in <kwise/try_seeds.cuh>, which only nvcc can read.
void reduce_on_device(const cuda& where, void* result, std::size_t result_bytes,
                      const std::function<int(void*, std::size_t&, void*)>& reduce) {
  gpu::require_device(where);
  const gpu::device_scope scope(where);
  const gpu::scratch<char> reduced(result_bytes, where.stream);
  std::size_t bytes = 0;
  gpu::check(static_cast<cudaError_t>(reduce(nullptr, bytes, reduced.get())), "scoring seeds");
  const gpu::scratch<char> workspace(bytes, where.stream);
  gpu::check(static_cast<cudaError_t>(reduce(workspace.get(), bytes, reduced.get())),
             "scoring seeds");
  gpu::copy_to_host(where, reduced.get(), result_bytes, result);
}

}  // namespace kwise::detail
