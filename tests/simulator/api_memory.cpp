#include <bit>
#include <cstring>
#include <list>

#include "tests/simulator/memory.hpp"
#include "tests/simulator/runtime.hpp"

struct CUmemPoolHandle_st {
  int device;
};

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

cudaError_t allocate(void** pointer, std::size_t size, memory_kind kind, bool is_counted = true) {
  if (breaks_a_capture()) return cudaErrorStreamCaptureUnsupported;
  if (is_due(settings().fail_allocation)) return cudaErrorMemoryAllocation;
  allocation* const block = memory().allocate(size, kind, current_device());
  if (block == nullptr) return cudaErrorMemoryAllocation;
  *pointer = std::bit_cast<void*>(block->start);
  if (is_counted) ++settings().live_allocations;
  owners()[block] = {current_context().handle, is_counted};
  return cudaSuccess;
}

cudaError_t allocate_in_order(void** pointer, std::size_t size, int device, stream& on) {
  if (settings().defect == "no-pools") return cudaErrorNotSupported;
  if (on.capture == nullptr && breaks_a_capture()) return cudaErrorStreamCaptureUnsupported;
  if (breaks_a_blocking_capture(on)) return cudaErrorStreamCaptureImplicit;
  if (is_due(settings().fail_allocation)) return cudaErrorMemoryAllocation;
  allocation* const block = memory().allocate(size, memory_kind::device, device);
  if (block == nullptr) return cudaErrorMemoryAllocation;
  *pointer = std::bit_cast<void*>(block->start);
  block->is_pooled = true;
  if (on.capture == nullptr) {
    ++settings().live_allocations;
    block->ready = false;
    return enqueue(on, [block] { block->ready = true; });
  }
  // A graph allocates anew, at the same address, each time that it runs. Until then no query knows
  // the address.
  block->is_of_graph = on.capture->has_memory_nodes = true;
  memory().release(*block);
  return enqueue(on, [block] {
    address_space::back(*block);
    ++settings().live_allocations;
  });
}

allocation* block_starting_at(const void* pointer) {
  allocation* const block = block_at(pointer);
  return block != nullptr && std::bit_cast<void*>(block->start) == pointer ? block : nullptr;
}

void release(allocation* block) {
  if (block->freed) return stop_device(fault("memory was freed twice"));
  memory().release(*block);
  if (!owners().contains(block) || owners().at(block).is_counted) --settings().live_allocations;
}

std::uint8_t* bytes_at(const void* pointer, std::size_t size, address_space::use how) {
  if (block_at(pointer) == nullptr) return static_cast<std::uint8_t*>(const_cast<void*>(pointer));
  return memory().access(reinterpret_cast<std::uint64_t>(pointer), size, how, -1);
}

/// A pool's memory is visible only to its own device, which a copy between peers need not be.
bool is_hidden_from(const stream& on, const void* pointer) {
  const allocation* const block = block_at(pointer);
  return block != nullptr && block->is_pooled && block->device != on.device;
}

cudaError_t queue_copy(void* to, const void* from, std::size_t size, stream& on) {
  return enqueue(on, [=] {
    std::memmove(bytes_at(to, size, address_space::use::write),
                 bytes_at(from, size, address_space::use::copy), size);
    report({.kind = step::type::copy, .bytes = size, .host = is_host(to) || is_host(from)});
  });
}

}  // namespace

void simulator::free_memory_of(const CUctx_st& context) {
  for (const auto& [block, owner] : owners()) {
    if (owner.context == &context && !block->freed) release(block);
  }
}

cudaError_t cudaMalloc(void** pointer, std::size_t size) {
  return call([&] { return allocate(pointer, size, memory_kind::device); });
}
cudaError_t cudaMallocManaged(void** pointer, std::size_t size, unsigned) {
  return call([&] { return allocate(pointer, size, memory_kind::managed); });
}
cudaError_t cudaHostAlloc(void** pointer, std::size_t size, unsigned flags) {
  const bool is_counted = (flags & cudaHostAllocPortable) != 0;
  return call([&] { return allocate(pointer, size, memory_kind::pinned, is_counted); });
}
cudaError_t cudaMallocHost(void** pointer, std::size_t size) {
  return cudaHostAlloc(pointer, size, cudaHostAllocPortable);
}
cudaError_t cudaMallocAsync(void** pointer, std::size_t size, cudaStream_t handle) {
  return call([&] {
    return allocate_in_order(pointer, size, stream_of(handle).device, stream_of(handle));
  });
}

cudaError_t cudaMemPoolCreate(cudaMemPool_t* pool, const cudaMemPoolProps* properties) {
  return call([&] {
    if (breaks_a_capture()) return cudaErrorStreamCaptureUnsupported;
    if (settings().defect == "no-pools") return cudaErrorNotSupported;
    *pool = &forever<std::list<CUmemPoolHandle_st>>().emplace_back(
        CUmemPoolHandle_st{properties->location.id});
    return cudaSuccess;
  });
}
cudaError_t cudaMemPoolSetAttribute(cudaMemPool_t, cudaMemPoolAttr, void*) {
  return call([] { return breaks_a_capture() ? cudaErrorStreamCaptureUnsupported : cudaSuccess; });
}
cudaError_t cudaMallocFromPoolAsync(void** pointer, std::size_t size, cudaMemPool_t pool,
                                    cudaStream_t handle) {
  return call([&] { return allocate_in_order(pointer, size, pool->device, stream_of(handle)); });
}

// Freeing waits for the device, unless the memory is a pool's.
cudaError_t cudaFree(void* pointer) {
  return call([&] {
    if (breaks_a_capture()) return cudaErrorStreamCaptureUnsupported;
    if (pointer == nullptr) return cudaSuccess;
    allocation* const block = block_starting_at(pointer);
    if (block == nullptr) return cudaErrorInvalidValue;
    if (!block->is_pooled) finish_device(current_device());
    release(block);
    return cudaSuccess;
  });
}
cudaError_t cudaFreeHost(void* pointer) { return cudaFree(pointer); }
cudaError_t cudaFreeAsync(void* pointer, cudaStream_t handle) {
  return call([&] {
    if (pointer == nullptr) return cudaSuccess;
    allocation* const block = block_starting_at(pointer);
    if (block == nullptr) return cudaErrorInvalidValue;
    stream& on = stream_of(handle);
    if (on.capture == nullptr && breaks_a_capture()) return cudaErrorStreamCaptureUnsupported;
    if (on.capture != nullptr && !block->is_of_graph) return invalidate_capture(on);
    if (on.capture != nullptr) on.capture->has_memory_nodes = true;
    return enqueue(on, [block] { release(block); });
  });
}

// Pageable memory is read as late as CUDA may. The call waits until it has been written.
cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t size, cudaMemcpyKind,
                            cudaStream_t handle) {
  return call([&] {
    if (size == 0) return cudaSuccess;
    stream& on = stream_of(handle);
    if (is_hidden_from(on, to) || is_hidden_from(on, from)) return cudaErrorInvalidValue;
    if (block_at(from) == nullptr) ++settings().host_waits;
    const cudaError_t status = queue_copy(to, from, size, on);
    return status == cudaSuccess && block_at(to) == nullptr ? synchronize(on) : status;
  });
}

cudaError_t cudaMemcpyPeerAsync(void* to, int to_device, const void* from, int from_device,
                                std::size_t size, cudaStream_t handle) {
  return call([&] {
    if (is_host(to) || is_host(from) || block_at(to)->device != to_device ||
        block_at(from)->device != from_device) {
      return cudaErrorInvalidValue;
    }
    return queue_copy(to, from, size, stream_of(handle));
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
    return enqueue(stream_of(handle), [=] {
      std::memset(bytes_at(to, size, address_space::use::write), value, size);
      report({.kind = step::type::set, .bytes = size});
    });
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
