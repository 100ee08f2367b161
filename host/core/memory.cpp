#include "host/core/memory.hpp"

#include <cstring>

#include "host/core/dispatch.hpp"
#include "kernels/runtime/threads.hpp"

namespace kwise::detail {

std::shared_ptr<void> allocate_scratch(const executor& resolved, std::size_t bytes) {
  const auto* on_device = std::get_if<cuda>(&resolved);
  return on_device != nullptr ? gpu::allocate_scratch(*on_device, bytes)
                              : allocate_shared_with(resolved, bytes, 1);
}

std::shared_ptr<void> allocate_lasting(const executor& resolved, std::size_t bytes) {
  const auto* on_device = std::get_if<cuda>(&resolved);
  return on_device != nullptr ? gpu::allocate_device(*on_device, bytes)
                              : allocate_shared_with(resolved, bytes, 1);
}

void copy_and_wait(const executor& resolved, const void* from, std::size_t bytes, void* to) {
  if (const auto* on_device = std::get_if<cuda>(&resolved))
    return gpu::copy_and_wait(*on_device, from, bytes, to);
  std::memcpy(to, from, bytes);
}

void set_bytes(const executor& resolved, void* memory, int value, std::size_t bytes) {
  if (const auto* on_device = std::get_if<cuda>(&resolved))
    return gpu::set_bytes(*on_device, memory, value, bytes);
  // Fewer bytes than this are not worth waking a thread for.
  constexpr std::uint64_t min_piece_bytes = 1U << 16;
  const unsigned threads = host_threads(resolved);
  const std::uint64_t length = std::max(divide_up(bytes, threads), min_piece_bytes);
  for_each_piece(threads, divide_up(bytes, length), [&](std::uint64_t piece, unsigned) {
    const std::uint64_t start = piece * length;
    std::memset(static_cast<char*>(memory) + start, value, std::min(length, bytes - start));
  });
}

const void* readable_on_host(const executor& where, const void* data, std::size_t bytes,
                             std::vector<std::uint64_t>& storage) {
  if (bytes == 0 || await_on_host(where, data)) return data;
  const auto* on_device = std::get_if<cuda>(&where);
  storage.resize(divide_up(bytes, sizeof storage[0]));
  gpu::copy_and_wait(on_device != nullptr ? *on_device : cuda{nullptr, gpu::locate(data).device},
                     data, bytes, storage.data());
  return storage.data();
}

}  // namespace kwise::detail
