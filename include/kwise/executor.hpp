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

/// The executor `cpu` runs SIMD code on this many threads. 0 means as many as OpenMP offers.
struct cpu {
  unsigned threads = 0;
};

/// The executor `cuda` runs on the caller's stream, and on that stream's device. For a default
/// stream, `device` chooses the device, and -1 means the current one. For any other stream it must
/// be -1 or that stream's device. While the stream is being captured into a graph, a call that
/// would wait for it throws input_error, and leaves the capture as it was.
struct cuda {
  CUstream_st* stream = nullptr;
  int device = -1;
};

/// The executor `reference` computes the definitions in plain scalar code. It is slow, and serves
/// to check `cpu` and `cuda`.
struct reference {};

/// The executor `automatic` uses CUDA if there is a usable device and enough work to repay it, and
/// otherwise the CPU. A call on the caller's arrays runs where they are, which means CUDA for
/// device and managed memory. Every call waits for the default stream before the host reads such an
/// array, and has finished when it returns.
struct automatic {
  unsigned threads = 0;
};

/// An executor says where a call runs. Results never depend on it.
using executor = std::variant<automatic, cpu, cuda, reference>;

/// Returns the executor that `automatic` chooses for large work on this machine. Any other executor
/// is returned unchanged. Throws environment_error, with the CUDA runtime's reason, for `cuda`
/// without a usable device.
executor resolve(const executor& where);

/// Returns why `automatic` chose the CPU on a machine with an NVIDIA driver. The text is empty if
/// it did not, or if no work so far was large enough to try the GPU.
std::string fallback_reason();

/// Returns the executor's name: "auto", "cpu", "cuda" or "reference".
std::string_view name(const executor& where);

/// Waits for the executor's stream, which for `automatic` is the default one. Throws
/// environment_error if work on it failed.
void synchronize(const executor& where);

struct device_info {
  std::string name;
  /// The compute capability is stored as 10 * major + minor, such as 80 for 8.0.
  int compute_capability = 0;
  std::size_t memory_bytes = 0;
};

struct system_info {
  /// This names the SIMD instruction set that `cpu` uses.
  std::string vector_target;
  /// `cpu{}` uses this many threads.
  unsigned threads = 0;
  bool built_with_cuda = false;
  std::vector<device_info> devices;
  /// This says why `cuda{}` is not usable, and is empty if it is.
  std::string no_device_reason;
  /// kwise was built with this version of CUDA, such as 12080 for 12.8.
  int cuda_version = 0;
  /// This is the newest version of CUDA that the driver runs, or 0 without a driver.
  int driver_version = 0;
};

/// Describes the CPU and the GPUs that this build can use here. It starts the CUDA runtime if there
/// is one.
system_info describe_system();

namespace detail {
/// Allocates `count` elements of `size` bytes that both the host and the executor can use.
std::shared_ptr<void> allocate_shared_with(const executor& where, std::size_t count,
                                           std::size_t size);
}  // namespace detail

/// A `buffer` is an uninitialized array that both the host and an executor can use. For `cuda` it
/// is pinned memory, which lets plain C++ use the GPU. Synchronize before you read or destroy a
/// buffer that a stream is using.
template <class T>
class buffer {
  static_assert(std::is_trivially_copyable_v<T>);

public:
  /// Allocates `size` elements. Throws environment_error without enough memory or a usable device.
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
