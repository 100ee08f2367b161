// Two kinds of memory are kept between calls. Each device has a pool of scratch memory, which
// belongs to no context and outlives a reset. Each context has staging buffers of pinned memory for
// uploads, which go away with it. Nothing here is freed at exit, when the runtime may be gone.
#include <bit>
#include <cstring>
#include <list>
#include <map>
#include <mutex>

#include "kernels/runtime/cuda/contexts.hpp"

namespace kwise::detail::gpu {
namespace {

/// A pool keeps up to this many bytes through a synchronization, so later calls need not allocate.
constexpr std::uint64_t pool_release_threshold = 256U << 20;
/// A staging buffer's size is a power of two between these limits, so that later copies can reuse
/// it. A longer copy is cut into pieces.
constexpr std::size_t min_staging_buffer_bytes = 16U << 10;
constexpr std::size_t max_staging_buffer_bytes = 4U << 20;
/// Past this many bytes of staging buffers, a copy waits for a busy one if any is large enough.
constexpr std::size_t total_staging_bytes = 64U << 20;

/// Creates the library's own pool on a device, or returns null if the device has no pools. The
/// default pool releases all its memory at each synchronization, and its settings belong to the
/// application.
cudaMemPool_t make_pool(int device) {
  int has_pools = 0;
  check(cudaDeviceGetAttribute(&has_pools, cudaDevAttrMemoryPoolsSupported, device),
        "asking for memory pools");
  if (has_pools == 0) return nullptr;
  const outside_capture allowed;
  cudaMemPoolProps properties{};
  properties.allocType = cudaMemAllocationTypePinned;
  properties.location.type = cudaMemLocationTypeDevice;
  properties.location.id = device;
  cudaMemPool_t pool = nullptr;
  check(cudaMemPoolCreate(&pool, &properties), "making a memory pool");
  std::uint64_t threshold = pool_release_threshold;
  check(cudaMemPoolSetAttribute(pool, cudaMemPoolAttrReleaseThreshold, &threshold),
        "making a memory pool");
  return pool;
}

cudaMemPool_t pool_of(int device) {
  static std::mutex guard;
  static std::map<int, cudaMemPool_t> pools;
  const std::lock_guard lock(guard);
  if (!pools.contains(device)) pools.emplace(device, make_pool(device));
  return pools.at(device);
}

/// These are the pinned buffers through which one context's uploads pass.
class staging_buffers {
public:
  void copy_through(const char* from, std::size_t bytes, char* to, cudaStream_t stream) {
    const std::lock_guard lock(guard_);
    const auto chosen = idle_buffer(std::bit_ceil(std::max(bytes, min_staging_buffer_bytes)));
    by_age_.splice(by_age_.end(), by_age_, chosen);
    std::memcpy(chosen->memory, from, bytes);
    copy(static_cast<const char*>(chosen->memory), bytes, to, stream);
    check(cudaEventRecord(chosen->copied, stream), "recording an event");
  }

private:
  struct staging_buffer {
    std::size_t bytes;
    void* memory = nullptr;
    cudaEvent_t copied = nullptr;
  };

  /// Returns a buffer of at least this size that no copy is reading. If all such buffers are busy,
  /// it allocates another, or waits for the oldest once the total has reached its limit.
  std::list<staging_buffer>::iterator idle_buffer(std::size_t bytes) {
    auto oldest = by_age_.end();
    for (auto one = by_age_.begin(); one != by_age_.end(); ++one) {
      if (one->bytes < bytes) continue;
      if (cudaEventQuery(one->copied) == cudaSuccess) return one;
      if (oldest == by_age_.end()) oldest = one;
    }
    if (oldest != by_age_.end() && total_bytes_ + bytes > total_staging_bytes) {
      check(cudaEventSynchronize(oldest->copied), "waiting for an earlier copy");
      return oldest;
    }
    staging_buffer fresh{bytes};
    check(cudaHostAlloc(&fresh.memory, bytes, cudaHostAllocWriteCombined), "allocating a stage");
    const cudaError_t status = cudaEventCreateWithFlags(&fresh.copied, cudaEventDisableTiming);
    if (status != cudaSuccess) static_cast<void>(cudaFreeHost(fresh.memory));
    check(status, "making an event");
    total_bytes_ += bytes;
    return by_age_.insert(by_age_.end(), fresh);
  }

  std::mutex guard_;
  std::list<staging_buffer> by_age_;
  std::size_t total_bytes_ = 0;
};

staging_buffers& current_staging_buffers() {
  static std::mutex guard;
  static std::map<context_id, staging_buffers> all;
  context_id context = 0;
  check(need_context(context), "making a context");
  const std::lock_guard lock(guard);
  return all[context];
}

struct allocation_identity {
  // Unlike an address, this number is never used twice in a process.
  unsigned long long number = 0;
  CUcontext context = nullptr;
};

allocation_identity identify(void* memory) {
  allocation_identity identity;
  CUpointer_attribute attributes[] = {CU_POINTER_ATTRIBUTE_BUFFER_ID, CU_POINTER_ATTRIBUTE_CONTEXT};
  void* values[] = {&identity.number, &identity.context};
  if (const driver_calls* const driver = started_driver())
    driver->pointer_attributes(2, attributes, values, reinterpret_cast<CUdeviceptr>(memory));
  return identity;
}

/// Returns a shared pointer that frees the memory in its own context, since any thread may be the
/// last owner. If a reset has already freed the memory, the address may belong to another
/// allocation, and is left alone.
std::shared_ptr<void> owned(void* memory, cudaError_t (*release)(void*)) {
  return {memory, [release, number = identify(memory).number](void* taken) {
            const allocation_identity now = identify(taken);
            if (now.number != number) return;
            const context_visit visit(now.context);
            static_cast<void>(release(taken));
          }};
}

/// This deleter frees pool memory in stream order while it is tied to its stream, and otherwise
/// after waiting for the device.
struct pooled_release {
  scratch_release in_order;
  bool is_tied = true;

  void operator()(void* memory) const {
    if (is_tied) return in_order(memory);
    // Freeing a pool's memory does not wait for the work that uses it, so this code must wait.
    const device_visit visit(in_order.device);
    static_cast<void>(cudaDeviceSynchronize());
    static_cast<void>(cudaFreeAsync(memory, cudaStreamLegacy));
  }
};

}  // namespace

std::unique_ptr<void, scratch_release> take_scratch(std::size_t bytes, cudaStream_t stream) {
  const int device = current_device();
  cudaMemPool_t pool = pool_of(device);
  if (pool == nullptr && is_capturing(stream))
    throw environment_error("this call cannot be captured, since the device has no memory pools");
  void* memory = nullptr;
  check(pool != nullptr ? cudaMallocFromPoolAsync(&memory, bytes, pool, stream)
                        : cudaMalloc(&memory, bytes),
        "allocating scratch memory");
  return {memory, {stream, device, pool != nullptr}};
}

// Errors are ignored here because a destructor cannot throw. Whatever makes these calls fail also
// fails the stream's next call.
void scratch_release::operator()(void* memory) const {
  const device_visit visit(device);
  if (!is_pooled) static_cast<void>(cudaStreamSynchronize(stream));
  static_cast<void>(is_pooled ? cudaFreeAsync(memory, stream) : cudaFree(memory));
}

void copy_staged(const void* from, std::size_t bytes, void* to, cudaStream_t stream) {
  const outside_capture allowed;
  staging_buffers& own = current_staging_buffers();
  for (std::size_t done = 0; done < bytes; done += max_staging_buffer_bytes) {
    own.copy_through(static_cast<const char*>(from) + done,
                     std::min(max_staging_buffer_bytes, bytes - done),
                     static_cast<char*>(to) + done, stream);
  }
}

std::shared_ptr<void> allocate_pinned(const cuda& where, std::size_t bytes) {
  const device_scope scope(where);
  void* memory = nullptr;
  check(cudaHostAlloc(&memory, bytes, cudaHostAllocPortable), "allocating pinned memory");
  return owned(memory, cudaFreeHost);
}

std::shared_ptr<void> allocate_device(const cuda& where, std::size_t bytes) {
  const device_scope scope(where);
  void* memory = nullptr;
  check(cudaMalloc(&memory, std::max<std::size_t>(bytes, 1)), "allocating device memory");
  return owned(memory, cudaFree);
}

std::shared_ptr<void> allocate_in_stream(const cuda& where, std::size_t bytes) {
  const device_scope scope(where);
  // Memory that is taken from a pool during a capture exists only while the graph runs.
  if (pool_of(current_device()) == nullptr || is_capturing(where.stream))
    return allocate_device(where, bytes);
  auto memory = take_scratch(bytes, where.stream);
  // Memory is never tied to the per-thread default stream. The last owner may be another thread,
  // for which that handle means a different stream.
  const pooled_release release{memory.get_deleter(), where.stream != cudaStreamPerThread};
  return {memory.release(), release};
}

std::shared_ptr<void> allocate_scratch(const cuda& where, std::size_t bytes) {
  const device_scope scope(where);
  const auto owner = std::make_shared<scratch<char>>(bytes, where.stream);
  return {owner, owner->get()};
}

void set_bytes(const cuda& where, void* memory, int value, std::size_t bytes) {
  const device_scope scope(where);
  check(cudaMemsetAsync(memory, value, bytes, where.stream), "setting memory");
}

void untie(const std::shared_ptr<void>& memory) {
  if (auto* release = std::get_deleter<pooled_release>(memory)) release->is_tied = false;
}

void visit_device(const cuda& where, const std::function<void()>& work) {
  const device_scope scope(where);
  work();
}

void copy_and_wait(const cuda& where, const void* from, std::size_t bytes, void* to) {
  const device_scope scope(where);
  copy(static_cast<const char*>(from), bytes, static_cast<char*>(to), where.stream);
  wait(where.stream);
}

}  // namespace kwise::detail::gpu
