#pragma once

#include <kwise/error.hpp>
#include <kwise/field/carryless.hpp>
#include <kwise/field/irreducible.hpp>
#include <kwise/field/operations.hpp>

namespace kwise {
namespace detail {

/// The default modulus without its leading term: of the irreducible polynomials with the fewest
/// terms, the smallest.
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

/// GF(2^p) with p chosen at run time. Bit j of an element is its coefficient of x^j.
class binary_field : public detail::field_operations<binary_field> {
public:
#ifdef KWISE_HOSTED
  /// GF(2^bits) under the default modulus. Throws input_error unless bits is from 1 to 64.
  explicit binary_field(unsigned bits)
      : binary_field({}, bits,
                     detail::default_binary_tail(detail::checked_range("bits", bits, 1, 64))) {}

  /// The modulus includes its leading term, as 0x11B does for 8 bits. Throws input_error if it has
  /// another degree or is reducible.
  binary_field(unsigned bits, uint128 modulus)
      : binary_field({}, detail::checked_range("bits", bits, 1, 64),
                     detail::low_word(modulus) & detail::low_mask(bits)) {
    detail::check_modulus(*this, modulus);
  }
#endif

  KWISE_HOST_DEVICE constexpr binary_field(detail::unchecked, unsigned bits, std::uint64_t tail)
      : tail_(tail), bits_(bits) {
    unsigned terms = 0;
    for (std::uint64_t rest = tail & ~std::uint64_t{1}; rest != 0; ++terms) {
      const unsigned tap = detail::bit_width(rest) - 1;
      rest ^= std::uint64_t{1} << tap;
      // A trinomial repeats its one tap: two of the three copies cancel.
      for (unsigned i = terms; i < 3; ++i) taps_[i] = tap;
    }
    sparse_ = (tail & 1) != 0 && (terms == 1 || terms == 3) && 2 * taps_[0] <= bits;
  }

  KWISE_HOST_DEVICE constexpr unsigned degree() const { return bits_; }
  KWISE_HOST_DEVICE static constexpr std::uint64_t characteristic() { return 2; }
  KWISE_HOST_DEVICE constexpr std::uint64_t max_element() const { return detail::low_mask(bits_); }
  KWISE_HOST_DEVICE constexpr uint128 modulus() const { return (uint128{1} << bits_) | tail_; }
  KWISE_HOST_DEVICE constexpr binary_field at_run_time() const { return *this; }

  /// Whether the modulus has three or five terms, with the middle ones in its lower half.
  KWISE_HOST_DEVICE constexpr bool is_sparse() const { return sparse_; }
  /// The exponents of those, for j from 0 to 2. A trinomial gives its one three times.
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

  /// The product with the element x, which is 2 from two bits on.
  KWISE_HOST_DEVICE constexpr std::uint64_t times_x(std::uint64_t a) const {
    return (a << 1 & max_element()) ^ (a > max_element() / 2 ? tail_ : 0);
  }

  /// The product with x^exponent, for an exponent below the degree.
  KWISE_HOST_DEVICE std::uint64_t times_power_of_x(std::uint64_t a, unsigned exponent) const {
    return reduce({a << exponent, a >> 1 >> (63 - exponent)});
  }

  KWISE_HOST_DEVICE std::uint64_t square(std::uint64_t a) const {
    if (detail::has_carryless_instruction()) return multiply(a, a);
    return reduce({detail::spread_bits(static_cast<std::uint32_t>(a)),
                   bits_ > 32 ? detail::spread_bits(static_cast<std::uint32_t>(a >> 32)) : 0});
  }

private:
  // x^p equals the tail, so the part above x^p folds down, multiplied by the tail.
  KWISE_HOST_DEVICE std::uint64_t reduce(detail::wide product) const {
    std::uint64_t over = detail::shift_right(product, bits_);
    std::uint64_t result = product.low;
    if (sparse_) {
      // What the fold itself would push past x^p is added first.
      over ^= (over >> (bits_ - taps_[0])) ^ (over >> (bits_ - taps_[1])) ^
              (over >> (bits_ - taps_[2]));
      result ^= over ^ (over << taps_[0]) ^ (over << taps_[1]) ^ (over << taps_[2]);
    } else {
      while (over != 0) {
        const detail::wide folded = detail::carryless_product(over, tail_);
        result ^= folded.low;
        over = detail::shift_right(folded, bits_);
      }
    }
    return result & max_element();
  }

  std::uint64_t tail_;
  unsigned bits_;
  unsigned taps_[3] = {};
  bool sparse_ = false;
};

/// GF(2^Bits) under the default modulus, fixed at compile time.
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
