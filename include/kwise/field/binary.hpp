#pragma once

#include <kwise/error.hpp>
#include <kwise/field/carryless.hpp>
#include <kwise/field/irreducible.hpp>
#include <kwise/field/operations.hpp>

namespace kwise {
namespace detail {

/// Returns the tail of the default modulus of GF(2^bits). The tail of a modulus is the modulus
/// without its leading term. The default is the smallest irreducible polynomial with the fewest
/// terms.
KWISE_HOST_DEVICE constexpr std::uint64_t default_binary_tail(unsigned bits) {
  constexpr std::uint32_t tails[64] = {
      0x0,  0x3,   0x3,  0x3,  0x5,  0x3,     0x3,   0x1b, 0x3,  0x9,        0x5,  0x9,  0x1b,
      0x21, 0x3,   0x2b, 0x9,  0x9,  0x27,    0x9,   0x5,  0x3,  0x21,       0x1b, 0x9,  0x1b,
      0x27, 0x3,   0x5,  0x3,  0x9,  0x8d,    0x401, 0x81, 0x5,  0x201,      0x53, 0x63, 0x11,
      0x39, 0x9,   0x81, 0x59, 0x21, 0x1b,    0x3,   0x21, 0x2d, 0x201,      0x1d, 0x4b, 0x9,
      0x47, 0x201, 0x81, 0x95, 0x11, 0x80001, 0x95,  0x3,  0x27, 0x20000001, 0x3,  0x1b};
  return tails[bits - 1];
}

}  // namespace detail

/// A `binary_field` is the field GF(2^p), for a p from 1 to 64 that is chosen at run time. Bit j of
/// an element is its coefficient of x^j. A sum is an XOR, and a product is a carry-less product
/// that is reduced by the modulus, an irreducible polynomial of degree p.
class binary_field : public detail::field_operations<binary_field> {
public:
#ifdef KWISE_HOSTED
  /// Makes GF(2^bits) with the default modulus. Throws input_error unless `bits` is from 1 to 64.
  explicit binary_field(unsigned bits)
      : binary_field({}, bits,
                     detail::default_binary_tail(detail::checked_range("bits", bits, 1, 64))) {}

  /// Makes GF(2^bits) with the given modulus, which includes its leading term, as 0x11B does for 8
  /// bits. Throws input_error if the modulus has another degree or is reducible.
  binary_field(unsigned bits, uint128 modulus)
      : binary_field({}, detail::checked_range("bits", bits, 1, 64),
                     detail::low_word(modulus) & detail::low_mask(bits)) {
    detail::check_modulus(*this, modulus);
  }
#endif

  /// Makes the field with the modulus x^bits + tail, which the caller knows to be irreducible.
  KWISE_HOST_DEVICE constexpr binary_field(detail::unchecked, unsigned bits, std::uint64_t tail)
      : tail_(tail), bits_(bits) {
    unsigned terms = 0;
    for (std::uint64_t rest = tail & ~std::uint64_t{1}; rest != 0; ++terms) {
      const unsigned tap = detail::bit_width(rest) - 1;
      rest ^= std::uint64_t{1} << tap;
      // A trinomial has one tap, which fills all three places. Two of the copies cancel under XOR.
      for (unsigned i = terms; i < 3; ++i) taps_[i] = tap;
    }
    sparse_ = (tail & 1) != 0 && (terms == 1 || terms == 3) && 2 * taps_[0] <= bits;
  }

  KWISE_HOST_DEVICE constexpr unsigned degree() const { return bits_; }
  KWISE_HOST_DEVICE static constexpr std::uint64_t characteristic() { return 2; }
  KWISE_HOST_DEVICE constexpr std::uint64_t max_element() const { return detail::low_mask(bits_); }
  KWISE_HOST_DEVICE constexpr uint128 modulus() const { return (uint128{1} << bits_) | tail_; }
  KWISE_HOST_DEVICE constexpr binary_field at_run_time() const { return *this; }

  /// Returns whether the modulus has three or five terms, and no middle term has an exponent above
  /// half the degree. Shifts and XORs alone reduce a product by such a modulus.
  KWISE_HOST_DEVICE constexpr bool is_sparse() const { return sparse_; }
  /// Returns tap j of a sparse modulus, for j from 0 to 2. The taps are the exponents of the middle
  /// terms, highest first. A trinomial gives its only tap three times.
  KWISE_HOST_DEVICE constexpr unsigned tap(unsigned j) const { return taps_[j]; }

  KWISE_HOST_DEVICE static constexpr std::uint64_t add(std::uint64_t a, std::uint64_t b) {
    return a ^ b;
  }
  KWISE_HOST_DEVICE static constexpr std::uint64_t negate(std::uint64_t a) { return a; }

  KWISE_HOST_DEVICE std::uint64_t multiply(std::uint64_t a, std::uint64_t b) const {
    if (bits_ > 32) return reduce(detail::carryless_product(a, b));
    return reduce(
        {detail::carryless_product32(static_cast<std::uint32_t>(a), static_cast<std::uint32_t>(b)),
         0});
  }

  /// Returns a times the polynomial x, which is the element 2 in a field of two or more bits.
  KWISE_HOST_DEVICE constexpr std::uint64_t times_x(std::uint64_t a) const {
    return (a << 1 & max_element()) ^ (a > max_element() / 2 ? tail_ : 0);
  }

  /// Returns a times x^exponent. The exponent must be below the degree of the field.
  KWISE_HOST_DEVICE std::uint64_t times_power_of_x(std::uint64_t a, unsigned exponent) const {
    return reduce({a << exponent, a >> 1 >> (63 - exponent)});
  }

  KWISE_HOST_DEVICE std::uint64_t square(std::uint64_t a) const {
    if (detail::has_carryless_instruction()) return multiply(a, a);
    return reduce({detail::spread_bits(static_cast<std::uint32_t>(a)),
                   bits_ > 32 ? detail::spread_bits(static_cast<std::uint32_t>(a >> 32)) : 0});
  }

private:
  /// Reduces a product by the modulus x^p + tail. In the field x^p = tail, so low + overflow * x^p
  /// = low + overflow * tail.
  KWISE_HOST_DEVICE std::uint64_t reduce(detail::wide product) const {
    std::uint64_t overflow = detail::shift_right(product, bits_);
    std::uint64_t result = product.low;
    if (sparse_) {
      // The product overflow * tail reaches past x^p again. Adding that part to the overflow first
      // lets one product do for both. The taps are at most p / 2, so nothing overflows a third
      // time.
      overflow ^= (overflow >> (bits_ - taps_[0])) ^ (overflow >> (bits_ - taps_[1])) ^
                  (overflow >> (bits_ - taps_[2]));
      result ^= overflow ^ (overflow << taps_[0]) ^ (overflow << taps_[1]) ^ (overflow << taps_[2]);
    } else {
      while (overflow != 0) {
        const detail::wide folded = detail::carryless_product(overflow, tail_);
        result ^= folded.low;
        overflow = detail::shift_right(folded, bits_);
      }
    }
    return result & max_element();
  }

  std::uint64_t tail_;
  unsigned bits_;
  unsigned taps_[3] = {};
  bool sparse_ = false;
};

/// `gf2<Bits>` is the field GF(2^Bits) with the default modulus, fixed at compile time.
template <unsigned Bits>
struct gf2 : detail::constant_field<gf2<Bits>> {
  static_assert(Bits >= 1 && Bits <= 64, "gf2 has from 1 to 64 bits");

  KWISE_HOST_DEVICE static constexpr unsigned degree() { return Bits; }
  KWISE_HOST_DEVICE static constexpr binary_field at_run_time() {
    constexpr binary_field field({}, Bits, detail::default_binary_tail(Bits));
    return field;
  }
  KWISE_HOST_DEVICE static constexpr std::uint64_t times_x(std::uint64_t a) {
    return at_run_time().times_x(a);
  }
  KWISE_HOST_DEVICE static std::uint64_t times_power_of_x(std::uint64_t a, unsigned exponent) {
    constexpr binary_field field = at_run_time();
    return field.times_power_of_x(a, exponent);
  }
};

namespace detail {
template <class Field>
inline constexpr bool is_binary_field = false;
template <>
inline constexpr bool is_binary_field<binary_field> = true;
template <unsigned Bits>
inline constexpr bool is_binary_field<gf2<Bits>> = true;
}  // namespace detail

}  // namespace kwise
