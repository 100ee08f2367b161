#pragma once

#include <kwise/field/binary.hpp>
#include <type_traits>

namespace kwise::detail {

/// A cubic over GF(2^p) is a0 + x Q(x), with the quotient Q(x) = a1 + a2 x + a3 x^2. Squaring is
/// linear in this field, so Q(x) is the XOR of one table entry for each nibble of x, and only one
/// product is left. A nibble's 16 entries lie in different banks of shared memory.
template <unsigned Bits>
struct alignas(8) cubic_hasher {
  static constexpr bool is_table = true;
  static constexpr unsigned key_bits = Bits;
  using word = std::conditional_t<Bits == 64, std::uint64_t, std::uint32_t>;
  using field = gf2<Bits>;

  cubic_hasher() = default;
  explicit cubic_hasher(const std::uint64_t* seed) : constant(seed[0]) {
    for (unsigned j = 0; j < Bits / 4; ++j) {
      entries[j][0] = static_cast<word>(j == 0 ? seed[1] : 0);
      for (unsigned bit = 0; bit < 4; ++bit) {
        const std::uint64_t x = std::uint64_t{1} << (4 * j + bit);
        const auto term =
            static_cast<word>(field::multiply(field::multiply(seed[3], x) ^ seed[2], x));
        for (unsigned n = 0; n < 1U << bit; ++n) entries[j][n | 1U << bit] = entries[j][n] ^ term;
      }
    }
  }

  __device__ __forceinline__ std::uint64_t operator()(std::uint64_t key) const {
    constexpr unsigned offsets = 0x0F0F0F0FU * sizeof(word);
    word quotient = 0;
#pragma unroll
    for (unsigned j = 0; j < Bits / 4; ++j) {
      // The mask leaves every other nibble in a byte of its own, already scaled to an offset into
      // the entries. One instruction then picks each of those four bytes.
      const auto half = static_cast<std::uint32_t>(key >> j / 8 * 32);
      const unsigned bytes =
          (j % 2 == 0 ? half * unsigned{sizeof(word)} : half / unsigned{16 / sizeof(word)}) &
          offsets;
      quotient ^= *reinterpret_cast<const word*>(reinterpret_cast<const char*>(entries[j]) +
                                                 __byte_perm(bytes, 0, 0x4440 + j % 8 / 2));
    }
    return field::multiply(quotient, static_cast<word>(key)) ^ constant;
  }

  word entries[Bits / 4][16];
  std::uint64_t constant;
};

}  // namespace kwise::detail
