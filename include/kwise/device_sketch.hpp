#pragma once

#include <kwise/detail/cxx20.hpp>
#include <kwise/device_sketch.cuh>
#include <kwise/sketch.hpp>

namespace kwise {
namespace detail {
class device_tables;
}

/// A `device_sketch` counts distinct integer keys in a GPU's memory, under one seed or several. The
/// host takes no part until `download`. For each seed it owns 32 * size bytes of device memory and
/// up to 2.4 KB more, and its destructor waits for the device. The stream must outlive its other
/// calls. Bad arguments throw input_error before anything changes, and a failure of the device
/// throws environment_error.
class device_sketch {
public:
  /// Starts from what these bottom sketches hold, and leaves them unchanged. They must have the
  /// same size and k, and hold integers or nothing. The call waits for the stream, after which any
  /// stream may use the ref, and it cannot be captured in a graph.
  device_sketch(const cuda& where, std::span<const sketch> sketches);
  /// Starts from what one bottom sketch holds, and leaves it unchanged.
  device_sketch(const cuda& where, const sketch& start) : device_sketch(where, {&start, 1}) {}

  device_sketch(device_sketch&&) noexcept;
  device_sketch& operator=(device_sketch&&) noexcept;
  ~device_sketch();

  /// Queues one kernel that adds the keys under every seed. It does not wait, copy or allocate, and
  /// can be captured in a graph. The keys must be in device, managed or pinned memory.
  void add(key_view keys);

  /// Returns the handle through which the caller's own kernels add keys.
  device_sketch_ref ref() const;

  /// Waits for the stream, and returns one sketch for each seed. Each is byte for byte the sketch
  /// that the CPU would have made. Work that adds keys in another stream must have ended. More keys
  /// may be added afterwards. The call cannot be captured in a graph.
  std::vector<sketch> download() const;

private:
  detail::device_tables& tables() const;

  std::vector<sketch> start_;
  std::unique_ptr<detail::device_tables> tables_;
};

}  // namespace kwise
