#pragma once

#include <optional>

#include "kernels/generate/backend.hpp"
#include "kernels/runtime/cuda/runtime.hpp"

namespace kwise::detail::gpu {

/// These are strings that a kernel can read, as long as their offsets are from `low` to `high`.
struct readable_strings {
  strings_job job;
  std::uint64_t low;
  std::uint64_t high;

  KWISE_HOST_DEVICE bool contains(std::uint64_t i) const {
    const std::uint64_t start = offset_at(job.offsets, i);
    const std::uint64_t next = offset_at(job.offsets, i + 1);
    return low <= start && start <= next && next <= high;
  }
};

/// A kernel cannot read pageable memory, so this object copies bytes and offsets that are there. It
/// waits for the stream only if the bytes are pageable and the offsets are not.
class staged_strings {
public:
  /// `bytes` is the size of the strings' array. Throws input_error if the first and last offsets
  /// would make the copy leave it.
  staged_strings(const strings_job& job, std::uint64_t bytes, cudaStream_t stream);

  const readable_strings& get() const { return strings_; }

private:
  readable_strings strings_;
  std::optional<scratch<char>> offsets_;
  std::optional<scratch<char>> bytes_;
};

#ifdef __CUDACC__
/// Computes the key of string i by Horner's rule, from its last 8-byte block, which is padded with
/// zeros.
__device__ __forceinline__ std::uint64_t string_key_at(const strings_job& job, std::uint64_t i,
                                                       std::uint64_t point) {
  const char* const text = job.bytes + offset_at(job.offsets, i);
  const std::uint64_t length = job.length(i);
  std::uint64_t sum = 0;
  std::uint64_t block = 0;
#pragma unroll 1
  for (std::uint64_t j = length; j-- > 0;) {
    block = block << 8 | static_cast<unsigned char>(text[j]);
    if (j % 8 != 0) continue;
    sum = gf2<64>::multiply(sum ^ block, point);
    block = 0;
  }
  return sum ^ length;
}
#endif

}  // namespace kwise::detail::gpu
