#include <cstdlib>
#include <kwise/devices.hpp>
#include <thread>

#include "host/core/dispatch.hpp"
#include "kernels/generate/cpu/primitives.hpp"
#include "kernels/runtime/cuda/device.hpp"

namespace kwise {

executor resolve(const executor& where) {
  if (const auto* choice = std::get_if<automatic>(&where)) {
    if (detail::why_not_cuda().empty()) return cuda{};
    return cpu{choice->threads};
  }
  if (const auto* on_device = std::get_if<cuda>(&where)) detail::gpu::require_device(*on_device);
  return where;
}

std::string fallback_reason() {
  const std::string reason = detail::last_cuda_failure();
  return !reason.empty() && detail::gpu::has_driver() ? reason : "";
}

std::string_view name(const executor& where) {
  constexpr std::string_view names[] = {"auto", "cpu", "cuda", "reference"};
  return names[where.index()];
}

void synchronize(const executor& where) {
  if (const auto* on_device = std::get_if<cuda>(&where)) detail::gpu::synchronize(*on_device);
  if (std::holds_alternative<automatic>(where) && detail::gpu::has_context())
    detail::gpu::synchronize({});
}

system_info describe_system() {
  system_info system;
  system.vector_target = detail::simd::target_name();
  system.threads = detail::usual_threads();
  detail::gpu::describe(system);
  return system;
}

std::shared_ptr<void> allocate_on_device(const cuda& where, std::size_t bytes) {
  detail::gpu::require_device(where);
  return detail::gpu::allocate_device(where, std::max<std::size_t>(bytes, 1));
}

std::shared_ptr<void> allocate_in_stream(const cuda& where, std::size_t bytes) {
  detail::gpu::require_device(where);
  return detail::gpu::allocate_in_stream(where, std::max<std::size_t>(bytes, 1));
}

void untie_from_stream(const std::shared_ptr<void>& memory) { detail::gpu::untie(memory); }

void visit_device(const cuda& where, const std::function<void()>& work) {
  detail::gpu::require_device(where);
  detail::gpu::visit_device(where, work);
}

int device_holding(const void* address) { return detail::gpu::locate(address).device; }

void copy_bytes(const cuda& where, const void* from, std::size_t bytes, void* to) {
  detail::gpu::require_device(where);
  detail::gpu::copy_and_wait(where, from, bytes, to);
}

machine_share share_machine(const executor& where, unsigned rank, unsigned processes) {
  if (rank >= processes) detail::refuse("there is no process ", rank, " of ", processes);
  if (std::holds_alternative<reference>(where)) return {where, {}};
  const auto share = [&](unsigned threads) {
    const unsigned even = std::thread::hardware_concurrency() / processes;
    return threads != 0 ? threads : std::clamp(even, 1U, detail::usual_threads());
  };
  if (const auto* on_host = std::get_if<cpu>(&where)) return {cpu{share(on_host->threads)}, {}};
  const int devices = detail::gpu::device_count();
  const std::string reason =
      devices == 0 ? "" : detail::gpu::make_current(static_cast<int>(rank) % devices);
  if (const auto* choice = std::get_if<automatic>(&where)) {
    if (reason.empty()) return {automatic{share(choice->threads)}, {}};
    return {cpu{share(choice->threads)},
            "this rank runs on the CPU, since it cannot use " + reason};
  }
  if (!reason.empty()) throw environment_error("this rank cannot use " + reason);
  return {resolve(where), {}};
}

std::shared_ptr<void> detail::allocate_shared_with(const executor& where, std::size_t count,
                                                   std::size_t size) {
  constexpr std::size_t cache_line = 64;
  const executor resolved = resolve(where);
  // aligned_alloc needs a multiple of the alignment. Sizes from 2^63 on count as out of memory.
  const uint128 bytes = (uint128{count} * size / cache_line + 1) * cache_line;
  if (high_word(bytes << 1) == 0) {
    if (const auto* on_device = std::get_if<cuda>(&resolved))
      return gpu::allocate_pinned(*on_device, low_word(bytes));
    if (void* memory = std::aligned_alloc(cache_line, low_word(bytes))) return {memory, std::free};
  }
  throw environment_error("out of memory for a buffer of " + std::to_string(count) + " elements");
}

}  // namespace kwise
