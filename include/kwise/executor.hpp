#pragma once

#include <cstddef>
#include <kwise/detail/cxx20.hpp>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <variant>
#include <vector>

struct CUstream_st;

namespace kwise {

/// SIMD on this many threads; 0 means as many as OpenMP offers.
struct cpu {
  unsigned threads = 0;
};

/// CUDA on the caller's stream and on that stream's device. `device` chooses the device of a
/// default stream; -1 is the current one. Before CUDA 12.8, and while a graph is captured,
/// a stream's device cannot be asked for, so give it here if it is not the current one.
struct cuda {
  CUstream_st* stream = nullptr;
  int device = -1;
};

/// The definitions as plain scalar code: slow, and the check on the other two.
struct reference {};

/// CUDA where there is a usable device and enough work to repay it, else the CPU. Calls on the
/// caller's arrays go where those live: to CUDA for device and managed memory. Every call waits for
/// the default stream before the host reads such an array, and has finished when it returns.
struct automatic {
  unsigned threads = 0;
};

/// Where a call runs. Results never depend on it.
using executor = std::variant<automatic, cpu, cuda, reference>;

/// What `automatic` stands for on this machine, for large work; any other executor as it is. Throws
/// environment_error, with the runtime's reason, for `cuda` without a usable device.
executor resolve(const executor& where);

/// Why `automatic` went to the CPU on a machine with an NVIDIA driver. Empty if it did not, or if
/// no work so far was large enough to try the GPU.
std::string fallback_reason();

/// "auto", "cpu", "cuda" or "reference".
std::string_view name(const executor& where);

/// Waits for the executor's stream, which for `automatic` is the default one. Throws
/// environment_error if work on it failed.
void synchronize(const executor& where);

struct device_info {
  std::string name;
  int compute_capability = 0;  ///< 80 for 8.0
  std::size_t memory_bytes = 0;
};

struct system_info {
  std::string vector_target;  ///< the instruction set that `cpu` uses
  unsigned threads = 0;       ///< what `cpu{}` uses
  bool built_with_cuda = false;
  std::vector<device_info> devices;
  std::string no_device_reason;  ///< empty if `cuda{}` is usable
  int cuda_version = 0;          ///< of the build, 12080 for 12.8
  int driver_version = 0;        ///< the newest CUDA that the driver runs, or 0 without one
};

/// What this build finds on this machine. Starts the CUDA runtime if there is one.
system_info describe_system();

namespace detail {
std::shared_ptr<void> allocate_shared_with(const executor& where, std::size_t count,
                                           std::size_t size);
}

/// An uninitialized array that both the host and an executor can use: pinned memory for `cuda`. It
/// lets plain C++ use the GPU. Synchronize before reading or destroying one that a stream is using.
template <class T>
class buffer {
  static_assert(std::is_trivially_copyable_v<T>);

public:
  /// Throws environment_error if the memory or the device is lacking.
  buffer(const executor& where, std::size_t size)
      : memory_(detail::allocate_shared_with(where, size, sizeof(T))), size_(size) {}
  buffer(buffer&&) noexcept = default;
  buffer& operator=(buffer&&) noexcept = default;

  T* data() const { return static_cast<T*>(memory_.get()); }
  std::size_t size() const { return memory_ ? size_ : 0; }
  T* begin() const { return data(); }
  T* end() const { return data() + size(); }
  T& operator[](std::size_t index) const { return data()[index]; }
  std::span<T> first(std::size_t count) const { return {data(), count}; }

private:
  std::shared_ptr<void> memory_;
  std::size_t size_;
};

}  // namespace kwise
