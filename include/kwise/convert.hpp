#pragma once

#include <kwise/detail/traits.hpp>
#include <kwise/error.hpp>

// Each conversion takes one value that is uniform on Bits bits, so k-wise independent values give
// k-wise independent results. All run on host and device.
namespace kwise {
namespace detail {

template <unsigned Bits>
KWISE_HOST_DEVICE constexpr std::uint64_t top_aligned(std::uint64_t value) {
  static_assert(Bits >= 1 && Bits <= 64, "a value has from 1 to 64 bits");
  return value << (64 - Bits);
}

/// The bits of a value that is uniform from 0 to `max_value`.
KWISE_HOST_DEVICE unsigned uniform_bits(std::uint64_t max_value,
                                        [[maybe_unused]] const char* needed_by = "uniform floats") {
  if ((max_value & (max_value + 1)) != 0) {
#ifdef __CUDA_ARCH__
    __trap();
#else
    refuse(needed_by, " need a family whose order is a power of two, not ", max_value + 1);
#endif
  }
  return bit_width(max_value);
}

KWISE_HOST_DEVICE void check_part(std::uint64_t max_value, unsigned bits, unsigned index) {
  const unsigned width = uniform_bits(max_value, "the parts of a value");
  if (index < width / bits) return;
#ifdef __CUDA_ARCH__
  __trap();
#else
  refuse("a value of ", width, " bits has no part ", index, " of ", bits, " bits");
#endif
}

/// The value at a position, moved to the top of its word.
template <class Generator>
KWISE_HOST_DEVICE std::uint64_t top_aligned_at(const Generator& h, std::uint64_t position) {
  using family = typename Generator::family_type;
  if constexpr (constant_family<family>) {
    constexpr std::uint64_t max_value = family{}.max_value();
    static_assert((max_value & (max_value + 1)) == 0,
                  "uniform floats need a family whose order is a power of two");
    return top_aligned<bit_width(max_value)>(h(position));
  } else {
    return h(position) << (64 - uniform_bits(h.family().max_value()));
  }
}

}  // namespace detail

/// Exactly uniform on the multiples of 2^-min(Bits, 24) in [0, 1).
template <unsigned Bits>
KWISE_HOST_DEVICE constexpr float to_float(std::uint64_t value) {
  return static_cast<float>(static_cast<std::uint32_t>(detail::top_aligned<Bits>(value) >> 40)) *
         0x1p-24F;
}

/// Exactly uniform on the multiples of 2^-min(Bits, 53) in [0, 1).
template <unsigned Bits>
KWISE_HOST_DEVICE constexpr double to_double(std::uint64_t value) {
  return static_cast<double>(detail::top_aligned<Bits>(value) >> 11) * 0x1p-53;
}

/// `to_float` of the value at a position, with Bits taken from the family. An order that is no
/// power of two is refused: at compile time if it is known then, else by input_error, or a trap in
/// a kernel.
template <class Generator>
KWISE_HOST_DEVICE float uniform_float(const Generator& h, std::uint64_t position) {
  return to_float<64>(detail::top_aligned_at(h, position));
}

/// The same for `to_double`.
template <class Generator>
KWISE_HOST_DEVICE double uniform_double(const Generator& h, std::uint64_t position) {
  return to_double<64>(detail::top_aligned_at(h, position));
}

/// The `index`-th group of 1, 8, 16 or 32 bits in a value, lowest first. The parts of a uniform
/// value are uniform and independent. Only debug builds check the index.
template <unsigned Bits>
KWISE_HOST_DEVICE constexpr std::uint32_t part(std::uint64_t value, unsigned index) {
  static_assert(Bits == 1 || Bits == 8 || Bits == 16 || Bits == 32,
                "a part has 1, 8, 16 or 32 bits");
  assert(index < 64 / Bits);
  return static_cast<std::uint32_t>(value >> index * Bits & detail::low_mask(Bits));
}

/// The same for the value at a position. It refuses an order that is no power of two, and a part
/// past the family's width, as `uniform_float` does.
template <unsigned Bits, class Generator>
KWISE_HOST_DEVICE std::uint32_t part(const Generator& h, std::uint64_t position, unsigned index) {
  using family = typename Generator::family_type;
  if constexpr (detail::constant_family<family>) {
    constexpr std::uint64_t max_value = family{}.max_value();
    static_assert((max_value & (max_value + 1)) == 0,
                  "the parts of a value need a family whose order is a power of two");
    static_assert(detail::bit_width(max_value) >= Bits, "this family is narrower than the part");
  }
  detail::check_part(h.family().max_value(), Bits, index);
  return part<Bits>(h(position), index);
}

/// +1 for an even value and -1 for an odd one: unbiased at any width.
KWISE_HOST_DEVICE constexpr int to_sign(std::uint64_t value) {
  return 1 - 2 * static_cast<int>(value & 1);
}

/// True with probability ceil(p * 2^b) / 2^b, for p from 0 to 1 and b = min(Bits, 53).
template <unsigned Bits>
KWISE_HOST_DEVICE constexpr bool to_bernoulli(std::uint64_t value, double p) {
  return to_double<Bits>(value) < p;
}

/// An integer below n. Each has probability floor(2^Bits / n) / 2^Bits or ceil(2^Bits / n) /
/// 2^Bits, so there is no bias when n divides 2^Bits. For none at all, use a family of order n.
template <unsigned Bits>
KWISE_HOST_DEVICE constexpr std::uint64_t to_range(std::uint64_t value, std::uint64_t n) {
  return detail::high_word(uint128{detail::top_aligned<Bits>(value)} * n);
}

}  // namespace kwise
