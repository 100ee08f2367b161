#pragma once

#include <kwise/detail/traits.hpp>
#include <kwise/error.hpp>

// These functions turn a generator's values into floats, signs and other distributions, on the host
// or the device. Each takes a single value that is uniform on `Bits` bits, so k-wise independent
// values give k-wise independent results.
namespace kwise {
namespace detail {

/// Moves a value of `Bits` bits to the highest bits of its word.
template <unsigned Bits>
KWISE_HOST_DEVICE constexpr std::uint64_t top_aligned(std::uint64_t value) {
  static_assert(Bits >= 1 && Bits <= 64, "a value has from 1 to 64 bits");
  return value << (64 - Bits);
}

/// Returns the number of bits of a value that is uniform from 0 to `max_value`. Unless max_value +
/// 1 is a power of two, it throws an input_error that names `needed_by`, or traps in a kernel.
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

/// Throws input_error, or traps in a kernel, unless values up to `max_value` consist of uniform
/// bits and have a part of `bits` bits at this index.
KWISE_HOST_DEVICE void check_part(std::uint64_t max_value, unsigned bits, unsigned index) {
  const unsigned width = uniform_bits(max_value, "the parts of a value");
  if (index < width / bits) return;
#ifdef __CUDA_ARCH__
  __trap();
#else
  refuse("a value of ", width, " bits has no part ", index, " of ", bits, " bits");
#endif
}

/// Returns the value at a position, moved to the highest bits of its word.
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

/// Converts a uniform value of `Bits` bits to a float in [0, 1). The result is exactly uniform on
/// the multiples of 2^-min(Bits, 24).
template <unsigned Bits>
KWISE_HOST_DEVICE constexpr float to_float(std::uint64_t value) {
  return static_cast<float>(static_cast<std::uint32_t>(detail::top_aligned<Bits>(value) >> 40)) *
         0x1p-24F;
}

/// Converts a uniform value of `Bits` bits to a double in [0, 1). The result is exactly uniform on
/// the multiples of 2^-min(Bits, 53).
template <unsigned Bits>
KWISE_HOST_DEVICE constexpr double to_double(std::uint64_t value) {
  return static_cast<double>(detail::top_aligned<Bits>(value) >> 11) * 0x1p-53;
}

/// Returns the value at a position as a float in [0, 1), by `to_float` at the family's width. The
/// family's order, its number of possible values, must be a power of two. Any other order is a
/// compile error if it is known then. Otherwise the call throws input_error, or traps in a kernel.
template <class Generator>
KWISE_HOST_DEVICE float uniform_float(const Generator& h, std::uint64_t position) {
  return to_float<64>(detail::top_aligned_at(h, position));
}

/// Returns the value at a position as a double in [0, 1), by `to_double` at the family's width. The
/// family's order, its number of possible values, must be a power of two. Any other order is a
/// compile error if it is known then. Otherwise the call throws input_error, or traps in a kernel.
template <class Generator>
KWISE_HOST_DEVICE double uniform_double(const Generator& h, std::uint64_t position) {
  return to_double<64>(detail::top_aligned_at(h, position));
}

/// Cuts a value into parts of 1, 8, 16 or 32 bits, and returns part `index`, counted from the
/// lowest. The parts of a uniform value are uniform and independent. Only debug builds check the
/// index.
template <unsigned Bits>
KWISE_HOST_DEVICE constexpr std::uint32_t part(std::uint64_t value, unsigned index) {
  static_assert(Bits == 1 || Bits == 8 || Bits == 16 || Bits == 32,
                "a part has 1, 8, 16 or 32 bits");
  assert(index < 64 / Bits);
  return static_cast<std::uint32_t>(value >> index * Bits & detail::low_mask(Bits));
}

/// Returns part `index`, of 1, 8, 16 or 32 bits and counted from the lowest, of the value at a
/// position. The family's order must be a power of two, and the part must lie within its values.
/// Otherwise the call fails to compile, throws input_error, or traps in a kernel.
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

/// Returns +1 for an even value and -1 for an odd one. The sign is unbiased for a uniform value of
/// any number of bits.
KWISE_HOST_DEVICE constexpr int to_sign(std::uint64_t value) {
  return 1 - 2 * static_cast<int>(value & 1);
}

/// Returns true with a probability of about p, which must be from 0 to 1. The exact probability is
/// ceil(p * 2^b) / 2^b, where b = min(Bits, 53).
template <unsigned Bits>
KWISE_HOST_DEVICE constexpr bool to_bernoulli(std::uint64_t value, double p) {
  return to_double<Bits>(value) < p;
}

/// Converts a uniform value of `Bits` bits to an integer below n. Each integer has the probability
/// floor(2^Bits / n) / 2^Bits or ceil(2^Bits / n) / 2^Bits, so there is no bias when n divides
/// 2^Bits. To avoid bias for any other n, use a family of order n.
template <unsigned Bits>
KWISE_HOST_DEVICE constexpr std::uint64_t to_range(std::uint64_t value, std::uint64_t n) {
  return detail::high_word(uint128{detail::top_aligned<Bits>(value)} * n);
}

}  // namespace kwise
