#pragma once

#include "kernels/runtime/cuda/launch.cuh"

namespace kwise::detail::gpu {

/// A list of words, as the `__grid_constant__` argument of a kernel. A short list travels in the
/// argument itself, which saves a copy, and a long one is in device memory.
struct word_list {
  /// A kernel takes 4 KB of arguments.
  static constexpr std::size_t inline_capacity = 448;

  /// Takes words from the host. Keep the result until the kernels that read them have been
  /// launched.
  [[nodiscard]] std::optional<scratch<std::uint64_t>> assign(std::span<const std::uint64_t> words,
                                                             cudaStream_t stream) {
    if (words.size() <= inline_capacity) {
      std::copy(words.begin(), words.end(), inline_words);
      return std::nullopt;
    }
    scratch<std::uint64_t> on_device = upload(words, stream);
    memory = on_device.get();
    return on_device;
  }

  __device__ const std::uint64_t* data() const {
    const std::uint64_t* in_argument = inline_words;
#if __CUDACC_VER_MAJOR__ == 12
    // Otherwise nvcc 12.0 reads both arrays as if they were among the kernel's parameters.
    asm("" : "+l"(in_argument));
#endif
    return memory != nullptr ? memory : in_argument;
  }

  const std::uint64_t* memory = nullptr;
  std::uint64_t inline_words[inline_capacity] = {};
};

}  // namespace kwise::detail::gpu
