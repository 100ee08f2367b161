#include <dlfcn.h>
#include <link.h>
#include <unistd.h>

#include <atomic>
#include <functional>
#include <mutex>
#include <set>

#include "kernels/cuda/runtime.hpp"

namespace kwise::detail::gpu {
namespace {

using context_query = int (*)(void**);

/// The driver's cuCtxGetCurrent, if something has loaded the driver. Looking is slow, so it is done
/// again only after a library was loaded.
context_query find_context_query() {
  static std::atomic<context_query> found = nullptr;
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
  if (void* const query = dlsym(driver != nullptr ? driver : RTLD_DEFAULT, "cuCtxGetCurrent"))
    found = reinterpret_cast<context_query>(query);
  loads_seen = loads;
  return found;
}

bool is_default(cudaStream_t stream) {
  return stream == nullptr || stream == cudaStreamLegacy || stream == cudaStreamPerThread;
}

std::string counting_obstacle(int& count) {
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status == cudaSuccess) return {};
  std::string reason = explain(status);
  if (status == cudaErrorInitializationError)
    return reason + ", as in a process that was forked after CUDA had started";
  if (status != cudaErrorInsufficientDriver) return reason;
  return has_driver() ? "the NVIDIA driver is too old" : "the NVIDIA driver is missing";
}

/// Makes the device's context, which fails if it is busy, and loads code, which fails if the device
/// or its driver is too old. Only success is remembered, since a busy device may become free.
std::string probe(int device) {
  static std::mutex guard;
  static std::set<std::pair<pid_t, int>> usable;
  const std::lock_guard lock(guard);
  if (usable.contains({getpid(), device})) return {};
  const outside_capture allowed;
  const int previous = current_device();
  cudaError_t status = cudaSetDevice(device);
  if (status == cudaSuccess) status = load_a_kernel();
  if (previous != device) static_cast<void>(cudaSetDevice(previous));
  if (status != cudaSuccess) return "device " + std::to_string(device) + ": " + explain(status);
  usable.emplace(getpid(), device);
  return {};
}

}  // namespace

bool has_started() {
  const context_query query = find_context_query();
  void* context = nullptr;
  return query != nullptr && query(&context) == 0;
}

bool has_driver() {
  int version = 0;
  return cudaDriverGetVersion(&version) == cudaSuccess && version != 0;
}

location locate(const void* pointer) {
  if (!has_started()) return {};
  cudaPointerAttributes attributes{};
  // Where this runtime cannot work, it can reach no memory but the host's either.
  if (cudaPointerGetAttributes(&attributes, pointer) != cudaSuccess) {
    int count = 0;
    if (!counting_obstacle(count).empty()) return {};
    check(cudaPointerGetAttributes(&attributes, pointer), "asking where a pointer lives");
  }
  if (attributes.type == cudaMemoryTypeDevice) return {memory::device, attributes.device};
  if (attributes.type == cudaMemoryTypeManaged) return {memory::managed, attributes.device};
  return {attributes.type == cudaMemoryTypeHost ? memory::pinned : memory::pageable};
}

int device_count() {
  int count = 0;
  return counting_obstacle(count).empty() ? count : 0;
}

std::string obstacle(const cuda& where) {
  int count = 0;
  if (std::string reason = counting_obstacle(count); !reason.empty()) return reason;
  if (where.device >= count) {
    return "there is no device " + std::to_string(where.device) + " among the " +
           std::to_string(count) + " here";
  }
  return probe(device_of(where));
}

std::string make_current(int device) {
  const cudaError_t status = cudaSetDevice(device);
  return status == cudaSuccess ? "" : "device " + std::to_string(device) + ": " + explain(status);
}

bool is_capturing(cudaStream_t stream) {
  cudaStreamCaptureStatus status = cudaStreamCaptureStatusNone;
  check(cudaStreamIsCapturing(stream, &status), "asking whether the stream is being captured");
  return status != cudaStreamCaptureStatusNone;
}

int device_of(const cuda& where) {
  int device = where.device;
  // Asking a stream for its device would end its capture.
  if (!is_default(where.stream) && !is_capturing(where.stream)) {
#if CUDART_VERSION >= 12080
    check(cudaStreamGetDevice(where.stream, &device), "asking for the stream's device");
#endif
    if (where.device >= 0 && where.device != device) {
      refuse("the stream belongs to device ", static_cast<unsigned>(device), ", not to device ",
             static_cast<unsigned>(where.device));
    }
  }
  return device >= 0 ? device : current_device();
}

void describe(system_info& system) {
  system.built_with_cuda = true;
  system.no_device_reason = obstacle({});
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
  const device_scope scope(where);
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
  gpu::with_workspace("scoring seeds", where.stream, [&](void* workspace, std::size_t& bytes) {
    return static_cast<cudaError_t>(reduce(workspace, bytes, reduced.get()));
  });
  gpu::copy_and_wait(where, reduced.get(), result_bytes, result);
}

}  // namespace kwise::detail
