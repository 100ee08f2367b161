#pragma once

#include <kwise/family/seeded.hpp>

namespace kwise {

/// The family `bch` gives k-wise uniform bits. No other family here does that from a shorter seed.
///
/// The value at position i is the XOR of `parity(s_j & x^(2j+1))` for j below floor(k/2), with the
/// powers taken in GF(2^p). For an even k, x is i + 1. For an odd k, x is i, and one more seed bit
/// b is XORed in. The seed is the field elements s_j, and then b if k is odd. The values are k-wise
/// uniform on 2^p positions for an odd k, and on 2^p - 1 for an even k.
template <class Field = binary_field, unsigned K = dynamic>
class bch_family {
  static_assert(Field::characteristic() == 2, "bch needs gf2 or binary_field");

public:
  static constexpr unsigned seed_capacity = K == dynamic ? dynamic : (K + 1) / 2;

  bch_family() = default;

#ifdef KWISE_HOSTED
  /// Throws input_error unless k is from 1 to max_k.
  explicit bch_family(const Field& field, std::uint64_t k = K) : field_(field), k_("k", k) {}

  static bch_family from(const parameters& given) {
    const detail::parameter_reader read(name(), given, {"bits", "k", "modulus"});
    return bch_family(
        given.modulus ? binary_field(read.bits(), *given.modulus) : binary_field(read.bits()),
        read.k());
  }

  static constexpr std::string_view name() { return "bch"; }
  auto at_run_time() const { return bch_family<>(field_.at_run_time(), k_.get()); }
#endif

  KWISE_HOST_DEVICE constexpr const Field& field() const { return field_; }
  KWISE_HOST_DEVICE constexpr unsigned independence() const { return k_.get(); }
  KWISE_HOST_DEVICE constexpr std::size_t seed_size() const { return (k_.get() + 1) / 2; }
  KWISE_HOST_DEVICE constexpr std::uint64_t max_word(std::size_t j) const {
    return j < powers() ? field_.max_element() : 1;
  }
  KWISE_HOST_DEVICE static constexpr std::uint64_t max_value() { return 1; }
  KWISE_HOST_DEVICE constexpr std::uint64_t last_position() const {
    return field_.max_element() - offset();
  }
  // The ANF of x^e has a degree of at most popcount(e), and every exponent is below 2 * powers().
  KWISE_HOST_DEVICE constexpr detail::boolean_form form() const {
    return {detail::bit_width(powers()), offset()};
  }

  KWISE_HOST_DEVICE std::uint64_t operator()(const std::uint64_t* seed,
                                             std::uint64_t position) const {
    std::uint64_t power = position + offset();
    const std::uint64_t step = powers() > 1 ? field_.square(power) : 0;
    std::uint64_t sum = offset() == 0 ? seed[powers()] : 0;
    for (unsigned j = 0; j != powers(); ++j) {
      if (j != 0) power = field_.multiply(power, step);
      sum ^= seed[j] & power;
    }
    return detail::parity(sum);
  }

private:
  /// Returns how many odd powers of x the value uses.
  KWISE_HOST_DEVICE constexpr unsigned powers() const { return k_.get() / 2; }
  /// Returns x - i. An even k skips x = 0, where the value would be 0 for every seed.
  KWISE_HOST_DEVICE constexpr unsigned offset() const { return 1 - k_.get() % 2; }

  Field field_;
  detail::extent<K, 1, max_k> k_;
};

/// This generator is the family `bch` with a seed. See `bch_family`.
template <class Field, unsigned K>
using bch = seeded<bch_family<Field, K>>;

}  // namespace kwise
