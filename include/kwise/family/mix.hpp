#pragma once

#include <kwise/detail/config.hpp>

namespace kwise::detail {

inline constexpr std::uint32_t mix_multiplier = 0xD256D193U;

/// Scrambles a value by a fixed bijection. A round multiplies the low half by `mix_multiplier`. The
/// low half of that product becomes the new high half, and its high half, XORed with the old high
/// half, becomes the new low half. The multiplier is odd, so a round can be undone.
template <unsigned Rounds>
KWISE_HOST_DEVICE std::uint64_t mix_rounds(std::uint64_t value) {
  auto low = static_cast<std::uint32_t>(value);
  auto high = static_cast<std::uint32_t>(value >> 32);
  for (unsigned round = 0; round < Rounds; ++round) {
    std::uint64_t product = std::uint64_t{low} * mix_multiplier;
#ifdef __CUDA_ARCH__  // Without this, nvcc would multiply two 64-bit factors.
    asm("mul.wide.u32 %0, %1, %2;" : "=l"(product) : "r"(low), "n"(mix_multiplier));
#endif
    low = static_cast<std::uint32_t>(product >> 32) ^ high;
    high = static_cast<std::uint32_t>(product);
  }
  return std::uint64_t{high} << 32 | low;
}

}  // namespace kwise::detail
