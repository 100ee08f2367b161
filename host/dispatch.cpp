#include "host/dispatch.hpp"

#include "host/reference/reference.hpp"
#include "kernels/cpu/primitives.hpp"
#include "kernels/cuda/device.hpp"

namespace kwise::detail {

executor follow_memory(const executor& where, std::initializer_list<argument> arrays) {
  const auto* choice = std::get_if<automatic>(&where);
  if (choice == nullptr) return resolve(where);
  std::optional<cuda> on_device;
  for (const argument& array : arrays) {
    if (array.data == nullptr) continue;
    const gpu::location location = gpu::locate(array.data);
    if (location.kind == gpu::memory::device) return cuda{nullptr, location.device};
    if (location.kind == gpu::memory::managed) on_device = cuda{};
  }
  const auto is_pageable = [](const argument& array) {
    return array.data != nullptr && gpu::locate(array.data).kind == gpu::memory::pageable;
  };
  if (on_device && std::none_of(arrays.begin(), arrays.end(), is_pageable)) return *on_device;
  return cpu{choice->threads};
}

void check_reach(const executor& where, std::initializer_list<argument> arrays, bool staged) {
  const auto* on_device = std::get_if<cuda>(&where);
  for (const argument& array : arrays) {
    if (array.data == nullptr) continue;
    const gpu::location location = gpu::locate(array.data);
    if (location.kind == gpu::memory::pageable && on_device != nullptr && !staged) {
      refuse("'", array.name,
             "' is in pageable host memory, which the cuda back end cannot reach: use device, "
             "managed or pinned memory, or kwise::cpu");
    }
    if (location.kind != gpu::memory::device) continue;
    if (on_device == nullptr) {
      refuse("'", array.name, "' is in device memory, which the ", name(where),
             " back end cannot reach: use kwise::cuda");
    }
    if (const int device = gpu::device_of(*on_device); device != location.device) {
      refuse("'", array.name, "' is on device ", static_cast<unsigned>(location.device),
             ", but the stream is on device ", static_cast<unsigned>(device));
    }
  }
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

std::unique_ptr<backend> backend_for(const executor& where) {
  const executor resolved = resolve(where);
  if (const auto* on_device = std::get_if<cuda>(&resolved)) return gpu::make_backend(*on_device);
  if (const auto* on_host = std::get_if<cpu>(&resolved))
    return simd::make_backend(on_host->threads);
  return plain::make_backend();
}

const void* readable_on_host(const executor& where, const void* data, std::size_t bytes,
                             std::vector<std::uint64_t>& storage) {
  if (bytes == 0) return data;
  const gpu::location location = gpu::locate(data);
  if (location.kind != gpu::memory::device) {
    if (location.kind != gpu::memory::pageable) synchronize(where);
    return data;
  }
  const auto* on_device = std::get_if<cuda>(&where);
  storage.resize(divide_up(bytes, sizeof storage[0]));
  gpu::copy_to_host(on_device != nullptr ? *on_device : cuda{nullptr, location.device}, data, bytes,
                    storage.data());
  return storage.data();
}

}  // namespace kwise::detail
