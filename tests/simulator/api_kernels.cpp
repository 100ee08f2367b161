// Registration and launches. The address of a kernel's host stub is its handle everywhere.
#include "tests/simulator/machine.hpp"
#include "tests/simulator/runtime.hpp"

using namespace simulator;  // NOLINT(google-build-using-namespace)

namespace {

/// A kernel, by its host stub, or a variable, by its shadow on the host.
struct registered_symbol {
  module* owner;
  std::string name;
};

std::map<const void*, registered_symbol>& registry() {
  return forever<std::map<const void*, registered_symbol>>();
}

thread_local std::vector<cudaLaunchConfig_t> pushed_configurations;

const kernel& kernel_of(const void* stub) {
  const registered_symbol& known = registry().at(stub);
  return known.owner->kernel_named(known.name);
}

/// How many blocks fit on a multiprocessor of compute capability 8.0.
std::uint64_t resident_blocks(const void* stub, std::uint64_t threads,
                              std::uint64_t dynamic_shared_bytes) {
  constexpr std::uint64_t most_blocks = 32;
  constexpr std::uint64_t most_warps = 64;
  constexpr std::uint64_t partitions = 4;
  constexpr std::uint64_t partition_registers = 16384;
  constexpr std::uint64_t register_granule = 256;
  constexpr std::uint64_t all_shared_bytes = 164 << 10;
  constexpr std::uint64_t reserved_shared_bytes = 1 << 10;
  constexpr std::uint64_t shared_granule = 128;
  const auto round_up = [](std::uint64_t count, std::uint64_t granule) {
    return (count + granule - 1) / granule * granule;
  };
  const registered_symbol& known = registry().at(stub);
  const std::uint64_t warp_registers =
      round_up(std::max(known.owner->registers(known.name), 1U) * warp_size, register_granule);
  const std::uint64_t warps =
      std::min(most_warps, partitions * (partition_registers / warp_registers));
  const std::uint64_t shared_bytes = round_up(
      kernel_of(stub).shared_bytes + dynamic_shared_bytes + reserved_shared_bytes, shared_granule);
  return std::min({most_blocks, warps * warp_size / round_up(threads, warp_size),
                   all_shared_bytes / shared_bytes});
}

cudaError_t load_code() {
  if (settings().defect == "old-ptx") return cudaErrorUnsupportedPtxVersion;
  if (settings().defect == "old-device") return cudaErrorNoKernelImageForDevice;
  return cudaSuccess;
}

}  // namespace

cudaError_t cudaLaunchKernel(const void* stub, dim3 grid, dim3 threads, void** arguments,
                             std::size_t shared_bytes, cudaStream_t handle) {
  return call([&] {
    if (const cudaError_t status = load_code(); status != cudaSuccess) return status;
    const kernel& code = kernel_of(stub);
    const std::uint64_t block_size = std::uint64_t{threads.x} * threads.y * threads.z;
    if (grid.x == 0 || grid.x > 0x7FFFFFFF || grid.y - 1 > 0xFFFE || grid.z - 1 > 0xFFFE ||
        block_size - 1 >= code.max_threads || shared_bytes > 48 << 10) {
      return cudaErrorInvalidConfiguration;
    }
    if (stream_of(handle).device != current_device()) return cudaErrorInvalidResourceHandle;
    if (is_due(settings().fail_launch)) return cudaErrorLaunchOutOfResources;
    launch work{code,
                {grid.x, grid.y, grid.z},
                {threads.x, threads.y, threads.z},
                shared_bytes,
                std::vector<std::uint8_t>(code.parameter_bytes),
                current_device(),
                {.kernel = code.name,
                 .blocks = std::uint64_t{grid.x} * grid.y * grid.z,
                 .threads = block_size,
                 .resident = resident_blocks(stub, block_size, shared_bytes)}};
    for (const extent& parameter : code.parameters)
      std::memcpy(&work.parameters[parameter.offset], *arguments++, parameter.size);
    settings().last_launch_device = current_device();
    return enqueue(stream_of(handle), [queued = std::move(work)] {
      // A graph runs the same launch many times, and each run has counts of its own.
      launch running = queued;
      ++settings().launches[running.code.name];
      if (settings().fault.empty()) run(running);
      report(running.counts);
    });
  });
}

cudaError_t cudaLaunchKernelExC(const cudaLaunchConfig_t* configuration, const void* stub,
                                void** arguments) {
  return cudaLaunchKernel(stub, configuration->gridDim, configuration->blockDim, arguments,
                          configuration->dynamicSmemBytes, configuration->stream);
}

cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* attributes, const void* stub) {
  return call([&] {
    *attributes = {};
    attributes->ptxVersion = attributes->binaryVersion = registry().at(stub).owner->target();
    attributes->maxThreadsPerBlock = static_cast<int>(kernel_of(stub).max_threads);
    attributes->sharedSizeBytes = kernel_of(stub).shared_bytes;
    return load_code();
  });
}

cudaError_t cudaMemcpyToSymbol(const void* shadow, const void* from, std::size_t size,
                               std::size_t offset, cudaMemcpyKind kind) {
  std::uint64_t address = 0;
  const cudaError_t status = call([&] {
    if (!registry().contains(shadow)) return cudaErrorInvalidSymbol;
    const auto& [owner, name] = registry().at(shadow);
    owner->target();  // loads the module
    address = owner->address_of(name) + offset;
    return cudaSuccess;
  });
  return status != cudaSuccess ? status
                               : cudaMemcpy(std::bit_cast<void*>(address), from, size, kind);
}

cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessorWithFlags(int* blocks, const void* stub,
                                                                   int threads,
                                                                   std::size_t shared_bytes,
                                                                   unsigned) {
  return call([&] {
    *blocks =
        static_cast<int>(resident_blocks(stub, static_cast<std::uint64_t>(threads), shared_bytes));
    return cudaSuccess;
  });
}

// NOLINTBEGIN(readability-identifier-naming): nvcc's host code calls
// these names
extern "C" {

void** __cudaRegisterFatBinary(void* wrapper) {
  return reinterpret_cast<void**>(&forever<std::deque<module>>().emplace_back(wrapper));
}
void __cudaRegisterFatBinaryEnd(void**) {}
void __cudaUnregisterFatBinary(void**) {}
char __cudaInitModule(void**) { return 1; }
void __cudaRegisterVar(void** handle, char* shadow, char*, const char* name, int, std::size_t, int,
                       int) {
  registry()[shadow] = {reinterpret_cast<module*>(handle), name};
}

void __cudaRegisterFunction(void** handle, const char* stub, char*, const char* name, int, uint3*,
                            uint3*, dim3*, dim3*, int*) {
  registry()[stub] = {reinterpret_cast<module*>(handle), name};
  settings().launches.try_emplace(name);
}

unsigned __cudaPushCallConfiguration(dim3 grid, dim3 threads, std::size_t shared_bytes,
                                     cudaStream_t handle) {
  pushed_configurations.push_back({grid, threads, shared_bytes, handle, nullptr, 0});
  return 0;
}

cudaError_t __cudaPopCallConfiguration(dim3* grid, dim3* threads, std::size_t* shared_bytes,
                                       void* handle) {
  const cudaLaunchConfig_t pushed = pushed_configurations.back();
  pushed_configurations.pop_back();
  *grid = pushed.gridDim;
  *threads = pushed.blockDim;
  *shared_bytes = pushed.dynamicSmemBytes;
  *static_cast<cudaStream_t*>(handle) = pushed.stream;
  return cudaSuccess;
}

cudaError_t __cudaGetKernel(const void** handle, const void* stub) {
  *handle = stub;
  return cudaSuccess;
}

cudaError_t __cudaLaunchKernel(const void* stub, dim3 grid, dim3 threads, void** arguments,
                               std::size_t shared_bytes, cudaStream_t handle) {
  return cudaLaunchKernel(stub, grid, threads, arguments, shared_bytes, handle);
}
}
// NOLINTEND(readability-identifier-naming)
