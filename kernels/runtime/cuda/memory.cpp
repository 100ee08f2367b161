// Two kinds of memory are kept between calls. Each device has a pool of scratch memory, which
// belongs to no context and outlives a reset. Each context has buffers of pinned memory for
// uploads and downloads, which go away with it. Nothing here is freed at exit, when the runtime may
// be gone.
#include <bit>
#include <cstring>
#include <list>
#include <map>
#include <mutex>

#include "kernels/runtime/cuda/capture.hpp"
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
/// A download buffer's size is a power of two between these limits. A longer download goes to
/// pageable memory, so that the library never keeps much memory pinned.
constexpr std::size_t min_download_buffer_bytes = 256U << 10;
constexpr std::size_t max_download_buffer_bytes = 32U << 20;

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

/// These are the pinned buffers in which one context's downloads arrive. A staging buffer would not
/// do, since the host reads write-combined memory very slowly.
class download_buffers {
public:
  /// Lends a buffer of at least this size, which comes back when its last owner is gone.
  std::shared_ptr<void> lend(std::size_t bytes) {
    const auto [size, memory] = take(bytes);
    return {memory, [this, size = size](void* returned) {
              const std::lock_guard lock(guard_);
              idle_.emplace(size, returned);
            }};
  }

private:
  std::pair<std::size_t, void*> take(std::size_t bytes) {
    const std::lock_guard lock(guard_);
    if (const auto fitting = idle_.lower_bound(bytes); fitting != idle_.end()) {
      const auto taken = idle_.extract(fitting);
      return {taken.key(), taken.mapped()};
    }
    const std::size_t size = std::bit_ceil(std::max(bytes, min_download_buffer_bytes));
    const outside_capture allowed;
    void* memory = nullptr;
    check(cudaHostAlloc(&memory, size, cudaHostAllocDefault), "allocating pinned memory");
    return {size, memory};
  }

  std::mutex guard_;
  std::multimap<std::size_t, void*> idle_;
};

template <class Buffers>
Buffers& buffers_of_context() {
  static std::mutex guard;
  static std::map<context_id, Buffers> all;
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
            const outside_capture allowed;
            static_cast<void>(release(taken));
          }};
}

/// Waits for the work that has been queued on the current device, under `outside_capture`.
/// cudaDeviceSynchronize would break any capture on the device, in every mode. Freeing ordinary
/// device memory also waits, and leaves captures intact.
void wait_for_device() {
  void* token = nullptr;
  if (cudaMalloc(&token, 1) == cudaSuccess) return static_cast<void>(cudaFree(token));
  // The device is full, so giving memory back matters more than a capture that may be under way.
  forget_last_error();
  static_cast<void>(cudaDeviceSynchronize());
}

/// This deleter frees pool memory in stream order while it is tied to its stream, and otherwise
/// after waiting for the device.
struct pooled_release {
  cudaStream_t stream;
  int device;
  bool is_tied = true;

  void operator()(void* memory) const {
    const device_visit visit(device);
    const outside_capture allowed;
    // A stream that is being captured can free only what its graph has allocated.
    if (is_tied && runs_work(stream) && cudaFreeAsync(memory, stream) == cudaSuccess) return;
    // Freeing a pool's memory does not wait for the work that uses it, so this code must wait.
    wait_for_device();
    static_cast<void>(cudaFree(memory));
  }
};

/// Returns the device whose own memory this is, or -1 for memory that the host can reach.
int device_owning(const void* pointer) {
  const location found = locate(pointer);
  return found.kind == memory::device ? found.device : -1;
}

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
  const outside_capture allowed;
  if (!is_pooled) static_cast<void>(cudaStreamSynchronize(stream));
  static_cast<void>(is_pooled ? cudaFreeAsync(memory, stream) : cudaFree(memory));
}

void copy_staged(const void* from, std::size_t bytes, void* to, cudaStream_t stream) {
  const outside_capture allowed;
  staging_buffers& own = buffers_of_context<staging_buffers>();
  for (std::size_t done = 0; done < bytes; done += max_staging_buffer_bytes) {
    own.copy_through(static_cast<const char*>(from) + done,
                     std::min(max_staging_buffer_bytes, bytes - done),
                     static_cast<char*>(to) + done, stream);
  }
}

std::shared_ptr<const void> download(const void* from, std::size_t bytes, cudaStream_t stream) {
  const std::shared_ptr<void> to = bytes <= max_download_buffer_bytes
                                       ? buffers_of_context<download_buffers>().lend(bytes)
                                       : std::make_unique_for_overwrite<char[]>(bytes);
  copy(static_cast<const char*>(from), bytes, static_cast<char*>(to.get()), stream);
  wait(stream);
  return to;
}

std::shared_ptr<void> allocate_pinned(const cuda& where, std::size_t bytes) {
  const device_scope scope(where);
  void* memory = nullptr;
  check(cudaHostAlloc(&memory, bytes, cudaHostAllocPortable), "allocating pinned memory");
  return owned(memory, cudaFreeHost);
}

std::shared_ptr<void> allocate_device(const cuda& where, std::size_t bytes) {
  release_orphaned_memory();
  const device_scope scope(where);
  void* memory = nullptr;
  check(cudaMalloc(&memory, std::max<std::size_t>(bytes, 1)), "allocating device memory");
  return owned(memory, cudaFree);
}

std::shared_ptr<void> allocate_in_stream(const cuda& where, std::size_t bytes) {
  const device_scope scope(where);
  // A pool's memory would be allocated again by each replay, which fails unless it has been freed.
  if (is_capturing(where.stream)) {
    std::shared_ptr<void> memory = allocate_device(where, bytes);
    share_with_capture(where.stream, memory);
    return memory;
  }
  if (pool_of(current_device()) == nullptr) return allocate_device(where, bytes);
  auto memory = take_scratch(bytes, where.stream);
  // Memory is never tied to the per-thread default stream. The last owner may be another thread,
  // for which that handle means a different stream.
  const pooled_release release{where.stream, current_device(), where.stream != cudaStreamPerThread};
  return {memory.release(), release};
}

std::shared_ptr<void> allocate_scratch(const cuda& where, std::size_t bytes) {
  refuse_capture(where);
  const device_scope scope(where);
  const auto owner = std::make_shared<scratch<char>>(bytes, where.stream);
  return {owner, owner->get()};
}

void set_bytes(const cuda& where, void* memory, int value, std::size_t bytes) {
  refuse_capture(where);
  const device_scope scope(where);
  check(cudaMemsetAsync(memory, value, bytes, where.stream), "setting memory");
}

void untie(const std::shared_ptr<void>& memory) {
  if (auto* release = std::get_deleter<pooled_release>(memory)) release->is_tied = false;
}

void visit_device(const cuda& where, const std::function<void()>& work) {
  // The work is the caller's, so it keeps the thread's capture mode.
  const device_visit visit(device_of(where));
  check(visit.status(), "choosing the device");
  work();
}

void copy_and_wait(const cuda& where, const void* from, std::size_t bytes, void* to) {
  refuse_capture(where);
  const device_scope scope(where);
  // A pool's memory is visible only to its own device, so a plain copy must run there.
  const int source = device_owning(from);
  const int target = device_owning(to);
  const int owner = std::max(source, target);
  if (source >= 0 && target >= 0 && source != target) {
    check(cudaMemcpyPeerAsync(to, target, from, source, bytes, where.stream), "copying");
  } else if (owner >= 0 && owner != current_device()) {
    wait(where.stream);
    return copy_and_wait({nullptr, owner}, from, bytes, to);
  } else {
    copy(static_cast<const char*>(from), bytes, static_cast<char*>(to), where.stream);
  }
  wait(where.stream);
}

}  // namespace kwise::detail::gpu
