#pragma once

#include <kwise/field/binary.hpp>
#include <kwise/field/extension.hpp>
#include <kwise/field/prime.hpp>

#ifdef KWISE_HOSTED
#include <optional>
#endif

namespace kwise {
#ifdef KWISE_HOSTED
namespace detail {

struct prime_power {
  std::uint64_t prime;
  unsigned exponent;
};

/// Writes an order of up to 2^64 as a power of a prime, if it is one.
inline std::optional<prime_power> factor_order(uint128 order) {
  if (order < 2 || order > uint128{1} << 64) return std::nullopt;
  if ((order & (order - 1)) == 0) return prime_power{2, bit_width(last_of(order))};
  if (is_prime(low_word(order))) return prime_power{low_word(order), 1};
  for (unsigned exponent = 2; exponent <= max_extension_degree; ++exponent) {
    // The integer root is found one bit at a time, highest first.
    std::uint64_t root = 0;
    for (std::uint64_t bit = std::uint64_t{1} << (64 / exponent); bit != 0; bit >>= 1) {
      if (saturating_power(root | bit, exponent) <= order) root |= bit;
    }
    if (saturating_power(root, exponent) == order && is_prime(root))
      return prime_power{root, exponent};
  }
  return std::nullopt;
}

}  // namespace detail
#endif

/// A `field` is any finite field of up to 2^64 elements, chosen at run time. It holds a
/// `binary_field`, a `prime_field` or an `extension_field`, and like them it is trivially copyable.
class field : public detail::field_operations<field> {
public:
  KWISE_HOST_DEVICE constexpr field(const binary_field& binary)
      : kind_(kind::binary), binary_(binary) {}
  KWISE_HOST_DEVICE constexpr field(const prime_field& prime) : kind_(kind::prime), prime_(prime) {}
  KWISE_HOST_DEVICE constexpr field(const extension_field& extension)
      : kind_(kind::extension), extension_(extension) {}

#ifdef KWISE_HOSTED
  /// Returns the field with `order` elements, with the default modulus unless one is given. Throws
  /// input_error if the order is not a prime power of at most 2^64, if the modulus is not
  /// irreducible of the field's degree, or if a modulus is given for an odd prime order.
  static field of_order(uint128 order, std::optional<uint128> modulus = {}) {
    if (order > uint128{1} << 64) detail::refuse("the field has more than 2^64 elements");
    const auto factors = detail::factor_order(order);
    if (!factors) detail::refuse("the order ", order, " is not a prime power, so no field has it");
    const auto [prime, degree] = *factors;
    if (prime == 2) return modulus ? binary_field(degree, *modulus) : binary_field(degree);
    if (degree > 1)
      return modulus ? extension_field(prime, degree, *modulus) : extension_field(prime, degree);
    if (modulus) detail::refuse("a field of prime order takes no modulus");
    return prime_field({}, prime);
  }
#endif

  /// Calls `work` with the `binary_field`, `prime_field` or `extension_field` that this field
  /// holds.
  template <class Work>
  KWISE_HOST_DEVICE auto visit(Work work) const {
    if (kind_ == kind::binary) return work(binary_);
    if (kind_ == kind::prime) return work(prime_);
    return work(extension_);
  }

#ifdef KWISE_HOSTED
  /// Returns this field as a `binary_field`, or null if it is of another kind.
  const binary_field* binary() const { return kind_ == kind::binary ? &binary_ : nullptr; }
  /// Returns this field as a `prime_field`, or null if it is of another kind.
  const prime_field* prime() const { return kind_ == kind::prime ? &prime_ : nullptr; }

  /// Returns the modulus polynomial, or nothing for a `prime_field`.
  std::optional<uint128> modulus() const {
    if (kind_ == kind::prime) return std::nullopt;
    return kind_ == kind::binary ? binary_.modulus() : extension_.modulus();
  }
#endif

  KWISE_HOST_DEVICE field at_run_time() const { return *this; }

// These members cannot use `visit`, because NVRTC takes a generic lambda for host code, even inside
// a device function.
#define KWISE_BY_KIND(call) \
  (kind_ == kind::binary ? binary_.call : kind_ == kind::prime ? prime_.call : extension_.call)
  KWISE_HOST_DEVICE unsigned degree() const { return KWISE_BY_KIND(degree()); }
  KWISE_HOST_DEVICE std::uint64_t characteristic() const { return KWISE_BY_KIND(characteristic()); }
  KWISE_HOST_DEVICE std::uint64_t max_element() const { return KWISE_BY_KIND(max_element()); }
  KWISE_HOST_DEVICE std::uint64_t add(std::uint64_t a, std::uint64_t b) const {
    return KWISE_BY_KIND(add(a, b));
  }
  KWISE_HOST_DEVICE std::uint64_t negate(std::uint64_t a) const { return KWISE_BY_KIND(negate(a)); }
  KWISE_HOST_DEVICE std::uint64_t multiply(std::uint64_t a, std::uint64_t b) const {
    return KWISE_BY_KIND(multiply(a, b));
  }
#undef KWISE_BY_KIND

private:
  enum class kind { binary, prime, extension };

  kind kind_;
  union {
    binary_field binary_;
    prime_field prime_;
    extension_field extension_;
  };
};

}  // namespace kwise
