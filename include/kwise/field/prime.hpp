#pragma once

#include <kwise/error.hpp>
#include <kwise/field/divider.hpp>
#include <kwise/field/operations.hpp>

namespace kwise {
namespace detail {

/// Returns whether n is prime, by the Miller-Rabin test. With the first twelve primes as its bases,
/// the test is exact for every 64-bit number.
KWISE_HOST_DEVICE constexpr bool is_prime(std::uint64_t n) {
  constexpr std::uint64_t bases[] = {2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37};
  if (n < 2) return false;
  for (const std::uint64_t base : bases) {
    if (n % base == 0) return n == base;
  }
  const auto times = [n](std::uint64_t a, std::uint64_t b) { return low_word(uint128{a} * b % n); };
  std::uint64_t odd = n - 1;
  while (odd % 2 == 0) odd /= 2;
  for (std::uint64_t base : bases) {
    std::uint64_t x = 1;
    for (std::uint64_t rest = odd; rest != 0; rest /= 2, base = times(base, base)) {
      if (rest % 2 != 0) x = times(x, base);
    }
    if (x == 1) continue;
    for (std::uint64_t exponent = odd; x != n - 1; x = times(x, x)) {
      exponent *= 2;
      if (exponent == n - 1) return false;
    }
  }
  return true;
}

inline constexpr std::uint64_t mersenne31 = (std::uint64_t{1} << 31) - 1;
inline constexpr std::uint64_t mersenne61 = (std::uint64_t{1} << 61) - 1;

}  // namespace detail

/// A `prime_field` is Z_q, the integers modulo a prime q below 2^64 that is chosen at run time. Its
/// arithmetic uses no division instruction.
class prime_field : public detail::field_operations<prime_field> {
public:
#ifdef KWISE_HOSTED
  /// Makes the field of the integers modulo `order`. Throws input_error unless the order is prime.
  explicit prime_field(std::uint64_t order) : prime_field({}, checked(order)) {}
#endif

  KWISE_HOST_DEVICE constexpr prime_field(detail::unchecked, std::uint64_t order)
      : order_(order), divider_(order) {}

  KWISE_HOST_DEVICE static constexpr unsigned degree() { return 1; }
  KWISE_HOST_DEVICE constexpr std::uint64_t characteristic() const { return order_; }
  KWISE_HOST_DEVICE constexpr std::uint64_t max_element() const { return order_ - 1; }
  KWISE_HOST_DEVICE constexpr prime_field at_run_time() const { return *this; }

  KWISE_HOST_DEVICE constexpr std::uint64_t add(std::uint64_t a, std::uint64_t b) const {
    return order_ >> 63 == 0 ? reduce_once(a + b) : detail::add_modulo(a, b, order_ - 1);
  }

  KWISE_HOST_DEVICE constexpr std::uint64_t negate(std::uint64_t a) const {
    return a == 0 ? 0 : order_ - a;
  }

  KWISE_HOST_DEVICE constexpr std::uint64_t multiply(std::uint64_t a, std::uint64_t b) const {
    // Modulo a Mersenne prime 2^p - 1, 2^p = 1, so high * 2^p + low = high + low.
    if (order_ == detail::mersenne61) {
      const uint128 product = uint128{a} * b;
      return reduce_once((detail::low_word(product) & order_) + detail::low_word(product >> 61));
    }
    if (order_ == detail::mersenne31) return reduce_once((a * b & order_) + (a * b >> 31));
    return divider_.divide(uint128{a} * b).remainder;
  }

private:
#ifdef KWISE_HOSTED
  static std::uint64_t checked(std::uint64_t order) {
    if (!detail::is_prime(order)) detail::refuse("the order ", order, " is not prime");
    return order;
  }
#endif

  /// Reduces an x below twice the order. The difference wraps around if x is already reduced.
  KWISE_HOST_DEVICE constexpr std::uint64_t reduce_once(std::uint64_t x) const {
    return x - order_ < x ? x - order_ : x;
  }

  std::uint64_t order_;
  detail::divider divider_;
};

/// `zq<Order>` is the field of the integers modulo the prime `Order`, fixed at compile time.
template <std::uint64_t Order>
struct zq : detail::constant_field<zq<Order>> {
#ifdef KWISE_HOSTED  // NVRTC does not allow a constant expression as many steps as this test takes.
  static_assert(detail::is_prime(Order), "the order of zq must be prime");
#endif

  KWISE_HOST_DEVICE static constexpr unsigned degree() { return 1; }
  KWISE_HOST_DEVICE static constexpr prime_field at_run_time() {
    constexpr prime_field field({}, Order);
    return field;
  }
};

namespace detail {
template <class Field>
inline constexpr bool is_prime_field = false;
template <>
inline constexpr bool is_prime_field<prime_field> = true;
template <std::uint64_t Order>
inline constexpr bool is_prime_field<zq<Order>> = true;
}  // namespace detail

}  // namespace kwise
