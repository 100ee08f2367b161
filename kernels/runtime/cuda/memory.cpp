// What is kept between calls: a pool of scratch memory for each device, which belongs to no context
// and outlives a reset, and pinned stages for uploads, which go with their context.
// Nothing here is freed at exit, when the runtime may be gone.
#include <bit>
#include <cstring>
#include <list>
#include <map>
#include <mutex>

#include "kernels/runtime/cuda/contexts.hpp"

namespace kwise::detail::gpu {
namespace {

constexpr std::uint64_t kept_scratch_bytes = 256U << 20;
constexpr std::size_t smallest_stage = 16U << 10;
constexpr std::size_t largest_stage = 4U << 20;
constexpr std::size_t most_staged_bytes = 64U << 20;

/// Our own, since the default pool gives everything back at each synchronization, and its settings
/// belong to the application. Null if the device has no pools.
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
  std::uint64_t kept = kept_scratch_bytes;
  check(cudaMemPoolSetAttribute(pool, cudaMemPoolAttrReleaseThreshold, &kept),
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

class stages {
public:
  void copy_through(const char* from, std::size_t bytes, char* to, cudaStream_t stream) {
    const std::lock_guard lock(guard_);
    const auto chosen = free_stage(std::bit_ceil(std::max(bytes, smallest_stage)));
    by_age_.splice(by_age_.end(), by_age_, chosen);
    std::memcpy(chosen->memory, from, bytes);
    copy(static_cast<const char*>(chosen->memory), bytes, to, stream);
    check(cudaEventRecord(chosen->copied, stream), "recording an event");
  }

private:
  struct stage {
    std::size_t bytes;
    void* memory = nullptr;
    cudaEvent_t copied = nullptr;
  };

  std::list<stage>::iterator free_stage(std::size_t bytes) {
    auto oldest = by_age_.end();
    for (auto one = by_age_.begin(); one != by_age_.end(); ++one) {
      if (one->bytes < bytes) continue;
      if (cudaEventQuery(one->copied) == cudaSuccess) return one;
      if (oldest == by_age_.end()) oldest = one;
    }
    if (oldest != by_age_.end() && total_ + bytes > most_staged_bytes) {
      check(cudaEventSynchronize(oldest->copied), "waiting for an earlier copy");
      return oldest;
    }
    stage fresh{bytes};
    check(cudaHostAlloc(&fresh.memory, bytes, cudaHostAllocWriteCombined), "allocating a stage");
    const cudaError_t status = cudaEventCreateWithFlags(&fresh.copied, cudaEventDisableTiming);
    if (status != cudaSuccess) static_cast<void>(cudaFreeHost(fresh.memory));
    check(status, "making an event");
    total_ += bytes;
    return by_age_.insert(by_age_.end(), fresh);
  }

  std::mutex guard_;
  std::list<stage> by_age_;
  std::size_t total_ = 0;
};

stages& current_stages() {
  static std::mutex guard;
  static std::map<context_id, stages> all;
  context_id context = 0;
  check(need_context(context), "making a context");
  const std::lock_guard lock(guard);
  return all[context];
}

struct allocation_identity {
  unsigned long long number = 0;  // never used twice in a process, unlike an address
  CUcontext context = nullptr;
};

allocation_identity identify(void* memory) {
  allocation_identity identity;
  CUpointer_attribute questions[] = {CU_POINTER_ATTRIBUTE_BUFFER_ID, CU_POINTER_ATTRIBUTE_CONTEXT};
  void* answers[] = {&identity.number, &identity.context};
  if (const driver_calls* const driver = started_driver())
    driver->pointer_attributes(2, questions, answers, reinterpret_cast<CUdeviceptr>(memory));
  return identity;
}

/// Any thread may be the last owner. If a reset has freed the memory by then, its address may be
/// someone else's.
std::shared_ptr<void> owned(void* memory, cudaError_t (*release)(void*)) {
  return {memory, [release, number = identify(memory).number](void* taken) {
            const allocation_identity now = identify(taken);
            if (now.number != number) return;
            const context_visit visit(now.context);
            static_cast<void>(release(taken));
          }};
}

struct pooled_release {
  scratch_release in_order;
  bool is_tied = true;

  void operator()(void* memory) const {
    if (is_tied) return in_order(memory);
    // Unlike other memory, a pool's is freed without waiting for those who use it.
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

// A destructor cannot throw, and whatever makes this fail also fails the stream's next call.
void scratch_release::operator()(void* memory) const {
  const device_visit visit(device);
  if (!is_pooled) static_cast<void>(cudaStreamSynchronize(stream));
  static_cast<void>(is_pooled ? cudaFreeAsync(memory, stream) : cudaFree(memory));
}

void copy_staged(const void* from, std::size_t bytes, void* to, cudaStream_t stream) {
  const outside_capture allowed;
  stages& own = current_stages();
  for (std::size_t done = 0; done < bytes; done += largest_stage) {
    own.copy_through(static_cast<const char*>(from) + done, std::min(largest_stage, bytes - done),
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
  // What a capture takes from a pool exists only while its graph runs.
  if (pool_of(current_device()) == nullptr || is_capturing(where.stream))
    return allocate_device(where, bytes);
  auto memory = take_scratch(bytes, where.stream);
  // The last owner may be another thread, whose own default stream is another.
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
