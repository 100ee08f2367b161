#include "host/core/dispatch.hpp"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <mutex>

#include "kernels/runtime/threads.hpp"

namespace kwise::detail {

executor follow_memory(const executor& where, std::initializer_list<argument> arrays) {
  const auto* choice = std::get_if<automatic>(&where);
  if (choice == nullptr) return resolve(where);
  bool has_managed = false;
  bool has_pageable = false;
  for (const argument& array : arrays) {
    if (array.data == nullptr) continue;
    const gpu::location location = gpu::locate(array.data);
    if (location.kind == gpu::memory::device) return cuda{nullptr, location.device};
    has_managed |= location.kind == gpu::memory::managed;
    has_pageable |= location.kind == gpu::memory::pageable;
  }
  if (has_managed && !has_pageable) return cuda{};
  return cpu{choice->threads};
}

namespace {

std::mutex cuda_failure_mutex;
std::string cuda_failure;
// The failure holds only for this process, so a forked child must try CUDA for itself.
pid_t cuda_failure_process = 0;

/// Returns whether the host could read this address. The system call compares the aligned word
/// there with 0 and wakes no thread, and it reports an unreadable word in place of a crash.
bool is_readable(const void* address) {
  const std::uintptr_t word = reinterpret_cast<std::uintptr_t>(address) & ~(sizeof(int) - 1);
  return syscall(SYS_futex, word, FUTEX_CMP_REQUEUE_PRIVATE, 0, nullptr, word, 0) >= 0 ||
         errno != EFAULT;
}

/// Returns where an array of a call on this executor is. Memory that a graph allocates does not
/// exist during the capture, so CUDA may not know the address, and the host cannot read it. Such
/// memory counts as that of the stream's device.
gpu::location locate_for(const executor& where, const void* data) {
  const gpu::location location = gpu::locate(data);
  const auto* on_device = std::get_if<cuda>(&where);
  if (location.kind != gpu::memory::pageable || on_device == nullptr || data == nullptr ||
      is_readable(data) || !gpu::is_capturing(on_device->stream))
    return location;
  return {gpu::memory::device, gpu::device_of(*on_device)};
}

}  // namespace

std::string why_not_cuda() {
  const std::lock_guard lock(cuda_failure_mutex);
  // A device that was usable may not be after a reset.
  if (cuda_failure_process != getpid() || cuda_failure.empty())
    cuda_failure = gpu::why_unusable({});
  cuda_failure_process = getpid();
  return cuda_failure;
}

std::string last_cuda_failure() {
  const std::lock_guard lock(cuda_failure_mutex);
  return cuda_failure_process == getpid() ? cuda_failure : "";
}

unsigned host_threads(const executor& where) {
  if (const auto* choice = std::get_if<cpu>(&where)) return thread_count(choice->threads);
  if (const auto* choice = std::get_if<automatic>(&where)) return thread_count(choice->threads);
  return std::holds_alternative<cuda>(where) ? 0 : 1;
}

unsigned usual_threads() { return thread_count(0); }

executor resolve_for(const executor& where, double thread_seconds) {
  // These are estimates of the time to start CUDA, and to send small work to a GPU and get it back.
  constexpr double start_seconds = 0.5;
  constexpr double round_trip_seconds = 0.002;
  const auto* choice = std::get_if<automatic>(&where);
  if (choice != nullptr && thread_seconds / thread_count(choice->threads) <
                               (gpu::has_context() ? round_trip_seconds : start_seconds))
    return cpu{choice->threads};
  return resolve(where);
}

bool await_on_host(const executor& where, const void* data) {
  const gpu::location location = locate_for(where, data);
  if (location.kind != gpu::memory::managed && location.kind != gpu::memory::pinned)
    return location.kind == gpu::memory::pageable;
  if (const auto* on_device = std::get_if<cuda>(&where)) {
    // Waiting would end a capture, and nothing that is being captured runs yet.
    if (!gpu::is_capturing(on_device->stream)) gpu::synchronize(*on_device);
    return true;
  }
  // Without a context there is no work to wait for, and waiting would make one.
  if (gpu::has_context()) gpu::synchronize({});
  if (location.device >= 0 && gpu::has_context(location.device))
    gpu::synchronize({nullptr, location.device});
  return true;
}

bool is_pageable_for(const executor& where, const void* data) {
  return locate_for(where, data).kind == gpu::memory::pageable;
}

void check_array(std::string_view name, const void* data, std::uint64_t size, unsigned bits) {
  if (data == nullptr && size != 0) refuse("'", name, "' is a null pointer");
  if (bits > 8 && reinterpret_cast<std::uintptr_t>(data) % (bits / 8) != 0)
    refuse("'", name, "' is not aligned to its ", bits, "-bit words");
}

argument reals_argument(std::string_view name, const_reals reals) {
  check_array(name, reals.data, reals.size, 8);
  return {name, reals.size != 0 ? reals.data : nullptr, false, bits_of(reals.format)};
}

void check_capacity(std::string_view name, std::uint64_t capacity, uint128 needed) {
  if (needed <= capacity) return;
  refuse("the buffer is too short: it has room for ", capacity, " ", name, ", and ", needed,
         " are needed");
}

void check_apart(std::string_view written_name, const void* written, std::uint64_t written_bytes,
                 std::string_view read_name, const void* read, std::uint64_t read_bytes) {
  const auto to = reinterpret_cast<std::uintptr_t>(written);
  const auto from = reinterpret_cast<std::uintptr_t>(read);
  if (std::max(to, from) < std::min(to + written_bytes, from + read_bytes))
    refuse("'", read_name, "' and '", written_name, "' overlap in memory; use a separate array");
}

void check_keys(std::string_view name, key_view keys) {
  if (keys.bits != 8 && keys.bits != 16 && keys.bits != 32 && keys.bits != 64)
    refuse(name, " have 8, 16, 32 or 64 bits, not ", keys.bits);
  check_array(name, keys.data, keys.size, keys.bits);
}

executor executor_for(const executor& where, std::initializer_list<argument> arrays) {
  const executor resolved = follow_memory(where, arrays);
  const auto* on_device = std::get_if<cuda>(&resolved);
  for (const argument& array : arrays) {
    if (array.data == nullptr) continue;
    if (on_device == nullptr) {
      if (await_on_host(resolved, array.data)) continue;
      refuse("'", array.name, "' is in device memory, which the ", name(resolved),
             " back end cannot reach: use kwise::cuda");
    }
    check_array(array.name, array.data, 1, array.bits_aligned_on_device);
    const gpu::location location = locate_for(resolved, array.data);
    if (location.kind == gpu::memory::pageable && !array.is_staged) {
      refuse("'", array.name,
             "' is in pageable host memory, which the cuda back end cannot reach: use device, "
             "managed or pinned memory, or kwise::cpu");
    }
    if (location.kind != gpu::memory::device) continue;
    if (const int device = gpu::device_of(*on_device); device != location.device) {
      refuse("'", array.name, "' is on device ", static_cast<unsigned>(location.device),
             ", but the stream is on device ", static_cast<unsigned>(device));
    }
  }
  return resolved;
}

void check_positions(const family& of, range positions) {
  if (positions.count == 0) return;
  check_position(of, positions.first);
  if (positions.count - 1 > of.last_position() - positions.first) {
    refuse(positions.count, " values from position ", positions.first,
           " run past the end: the last position of this ", of.name(), " family is ",
           of.last_position());
  }
}

void check_seed_numbers(const family& of, range numbers) {
  const uint128 numbered = std::min(of.seed_count(), uint128{1} << 64);
  if (numbers.count == 0 || uint128{numbers.first} + numbers.count <= numbered) return;
  refuse(numbers.count, " seeds from number ", numbers.first, " run past the end: this ", of.name(),
         " family numbers ", numbered, " seeds");
}

void check_seed_numbers(const family&, sampled numbers) {
  if (uint128{numbers.first} + numbers.count <= uint128{1} << 64) return;
  refuse(numbers.count, " sampled seeds from number ", numbers.first, " run past the end, 2^64");
}

executor with_fixed_device(const executor& where) {
  executor resolved = resolve(where);
  if (auto* on_device = std::get_if<cuda>(&resolved))
    on_device->device = gpu::device_of(*on_device);
  return resolved;
}

void on_own_device(const executor& resolved, const std::function<void()>& work) {
  const auto* on_device = std::get_if<cuda>(&resolved);
  on_device != nullptr ? gpu::visit_device(*on_device, work) : work();
}

}  // namespace kwise::detail
