#include <cstring>

#include "tests/simulator/memory.hpp"
#include "tests/simulator/runtime.hpp"

using namespace simulator;  // NOLINT(google-build-using-namespace)

namespace {

allocation* block_at(const void* pointer) {
  return memory().find(reinterpret_cast<std::uint64_t>(pointer));
}

bool is_host(const void* pointer) {
  const allocation* const block = block_at(pointer);
  return block == nullptr || block->kind == memory_kind::pinned;
}

struct ownership {
  CUcontext context;
  bool is_counted;
};

/// Memory from a pool belongs to no context.
std::map<allocation*, ownership>& owners() { return forever<std::map<allocation*, ownership>>(); }

CUcontext owner_of(allocation* block) {
  return owners().contains(block) ? owners().at(block).context : nullptr;
}

cudaError_t allocate(void** pointer, std::size_t size, memory_kind kind, stream* in_order,
                     bool is_counted = true) {
  const int device = in_order != nullptr ? in_order->device : current_device();
  if (in_order == nullptr && breaks_a_capture()) return cudaErrorStreamCaptureUnsupported;
  if (in_order != nullptr && settings().defect == "no-pools") return cudaErrorNotSupported;
  allocation* const block =
      is_due(settings().fail_allocation) ? nullptr : memory().allocate(size, kind, device);
  if (block == nullptr) return cudaErrorMemoryAllocation;
  *pointer = reinterpret_cast<void*>(block->start);  // NOLINT(performance-no-int-to-ptr)
  // A graph allocates anew, at the same address, each time that it runs.
  if (in_order != nullptr && in_order->capture != nullptr) {
    memory().release(*block);
    enqueue(*in_order, [block] {
      address_space::back(*block);
      ++settings().live_allocations;
    });
    return cudaSuccess;
  }
  if (is_counted) ++settings().live_allocations;
  if (in_order == nullptr) owners()[block] = {current_context().handle, is_counted};
  block->ready = in_order == nullptr;
  if (in_order != nullptr) enqueue(*in_order, [block] { block->ready = true; });
  return cudaSuccess;
}

cudaError_t release(void* pointer, stream* in_order) {
  if (pointer == nullptr) return cudaSuccess;
  allocation* const block = block_at(pointer);
  if (block == nullptr || block->start != reinterpret_cast<std::uint64_t>(pointer))
    return cudaErrorInvalidValue;
  stream& on = in_order != nullptr ? *in_order : stream_of(nullptr);
  if (in_order == nullptr) finish_device(current_device());
  enqueue(on, [block] {
    if (block->freed) throw fault("memory was freed twice");
    memory().release(*block);
    --settings().live_allocations;
  });
  if (in_order == nullptr) synchronize(on);
  return cudaSuccess;
}

std::uint8_t* bytes_at(const void* pointer, std::size_t size, address_space::use how) {
  if (block_at(pointer) == nullptr) return static_cast<std::uint8_t*>(const_cast<void*>(pointer));
  return memory().access(reinterpret_cast<std::uint64_t>(pointer), size, how, -1);
}

}  // namespace

void simulator::free_memory_of(const CUctx_st& context) {
  for (const auto& [block, owner] : owners()) {
    if (owner.context != &context || block->freed) continue;
    memory().release(*block);
    if (owner.is_counted) --settings().live_allocations;
  }
}

cudaError_t cudaMalloc(void** pointer, std::size_t size) {
  return call([&] { return allocate(pointer, size, memory_kind::device, nullptr); });
}
cudaError_t cudaMallocManaged(void** pointer, std::size_t size, unsigned) {
  return call([&] { return allocate(pointer, size, memory_kind::managed, nullptr); });
}
cudaError_t cudaHostAlloc(void** pointer, std::size_t size, unsigned flags) {
  const bool is_counted = (flags & cudaHostAllocWriteCombined) == 0;
  return call([&] { return allocate(pointer, size, memory_kind::pinned, nullptr, is_counted); });
}
cudaError_t cudaMallocHost(void** pointer, std::size_t size) {
  return cudaHostAlloc(pointer, size, 0);
}
cudaError_t cudaMallocAsync(void** pointer, std::size_t size, cudaStream_t handle) {
  return call([&] { return allocate(pointer, size, memory_kind::device, &stream_of(handle)); });
}

// All pools are alike here.
cudaError_t cudaMemPoolCreate(cudaMemPool_t* pool, const cudaMemPoolProps*) {
  return call([&] {
    *pool = reinterpret_cast<cudaMemPool_t>(&memory());
    if (breaks_a_capture()) return cudaErrorStreamCaptureUnsupported;
    return settings().defect == "no-pools" ? cudaErrorNotSupported : cudaSuccess;
  });
}
cudaError_t cudaMemPoolSetAttribute(cudaMemPool_t, cudaMemPoolAttr, void*) { return cudaSuccess; }
cudaError_t cudaMallocFromPoolAsync(void** pointer, std::size_t size, cudaMemPool_t,
                                    cudaStream_t handle) {
  return cudaMallocAsync(pointer, size, handle);
}

cudaError_t cudaFree(void* pointer) {
  return call([&] { return release(pointer, nullptr); });
}
cudaError_t cudaFreeHost(void* pointer) { return cudaFree(pointer); }
cudaError_t cudaFreeAsync(void* pointer, cudaStream_t handle) {
  return call([&] { return release(pointer, &stream_of(handle)); });
}

// Pageable memory is read as late as CUDA may. The call waits until it has been written.
cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t size, cudaMemcpyKind,
                            cudaStream_t handle) {
  return call([&] {
    if (size == 0) return cudaSuccess;
    if (block_at(from) == nullptr) ++settings().host_waits;
    enqueue(stream_of(handle), [=] {
      std::memmove(bytes_at(to, size, address_space::use::write),
                   bytes_at(from, size, address_space::use::copy), size);
      report({.kind = step::type::copy, .bytes = size, .host = is_host(to) || is_host(from)});
    });
    if (block_at(to) == nullptr) synchronize(stream_of(handle));
    return cudaSuccess;
  });
}

cudaError_t cudaMemcpy(void* to, const void* from, std::size_t size, cudaMemcpyKind kind) {
  const cudaError_t status = cudaMemcpyAsync(to, from, size, kind, nullptr);
  return status != cudaSuccess ? status : cudaStreamSynchronize(nullptr);
}

cudaError_t cudaMemsetAsync(void* to, int value, std::size_t size, cudaStream_t handle) {
  return call([&] {
    if (size != 0 && block_at(to) == nullptr) return cudaErrorInvalidValue;
    if (size == 0) return cudaSuccess;
    enqueue(stream_of(handle), [=] {
      std::memset(bytes_at(to, size, address_space::use::write), value, size);
      report({.kind = step::type::set, .bytes = size});
    });
    return cudaSuccess;
  });
}

cudaError_t cudaMemset(void* to, int value, std::size_t size) {
  return cudaMemsetAsync(to, value, size, nullptr);
}

cudaError_t cudaPointerGetAttributes(cudaPointerAttributes* attributes, const void* pointer) {
  return call([&] {
    *attributes = {};
    allocation* const block = block_at(pointer);
    if (block == nullptr || block->freed) return cudaSuccess;
    if (owner_of(block) != nullptr && !owner_of(block)->is_primary)
      return cudaErrorIncompatibleDriverContext;
    attributes->type = block->kind == memory_kind::device    ? cudaMemoryTypeDevice
                       : block->kind == memory_kind::managed ? cudaMemoryTypeManaged
                                                             : cudaMemoryTypeHost;
    attributes->device = block->device;
    attributes->devicePointer = const_cast<void*>(pointer);
    attributes->hostPointer =
        block->kind == memory_kind::device ? nullptr : attributes->devicePointer;
    return cudaSuccess;
  });
}

CUresult cuPointerGetAttributes(unsigned count, CUpointer_attribute* questions, void** answers,
                                CUdeviceptr pointer) {
  return driver_call([&] {
    allocation* const block = memory().find(pointer);
    const bool is_known = block != nullptr && !block->freed;
    for (unsigned i = 0; i < count; ++i) {
      const auto answer = [&]<class T>(T value) { *static_cast<T*>(answers[i]) = value; };
      switch (questions[i]) {
        case CU_POINTER_ATTRIBUTE_MEMORY_TYPE:
          answer(!is_known                            ? 0U
                 : block->kind == memory_kind::pinned ? unsigned{CU_MEMORYTYPE_HOST}
                                                      : unsigned{CU_MEMORYTYPE_DEVICE});
          break;
        case CU_POINTER_ATTRIBUTE_IS_MANAGED:
          answer(is_known && block->kind == memory_kind::managed ? 1U : 0U);
          break;
        case CU_POINTER_ATTRIBUTE_DEVICE_ORDINAL:
          answer(is_known ? block->device : CU_DEVICE_INVALID);
          break;
        case CU_POINTER_ATTRIBUTE_BUFFER_ID:
          answer(is_known ? block->start : 0);
          break;
        case CU_POINTER_ATTRIBUTE_CONTEXT:
          answer(is_known ? owner_of(block) : nullptr);
          break;
        default:
          unsupported("pointer attribute " + std::to_string(questions[i]));
      }
    }
    return CUDA_SUCCESS;
  });
}
