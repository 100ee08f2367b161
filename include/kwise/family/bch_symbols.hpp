#pragma once

#include <kwise/family/seeded.hpp>

namespace kwise {

/// The family `bch-symbols` extends `bch` from bits to values modulo a prime q.
///
/// The value at position i is b plus the sum of `dot(s_j, i^j)` modulo q, over each j from 1 to k -
/// 1 that q does not divide. The powers are taken in GF(q^n), and `dot` is the dot product of the
/// base-q digits of two elements. The seed is the field elements s_j, and then the residue b. The
/// values are k-wise uniform on q^n positions.
template <class Field = kwise::field, unsigned K = dynamic>
class bch_symbols_family {
public:
  static constexpr unsigned seed_capacity = K;

#ifdef KWISE_HOSTED
  bch_symbols_family() : bch_symbols_family(Field{}) {}
  /// Makes the family over `field`, which is GF(q^n). Throws input_error unless k is from 1 to
  /// max_k.
  explicit bch_symbols_family(const Field& field, std::uint64_t k = K)
      : field_(field),
        k_("k", k),
        base_(field.characteristic()),
        powers_(k - 1 - (k - 1) / field.characteristic()) {}

  static bch_symbols_family from(const parameters& given) {
    const detail::parameter_reader read(name(), given, {"bits", "order", "degree", "k", "modulus"});
    if (detail::high_word(read.order()) != 0 || !detail::is_prime(detail::low_word(read.order()))) {
      detail::refuse("bch-symbols needs a prime order, not ", read.order());
    }
    return bch_symbols_family(read.field_of_degree(read.degree()), read.k());
  }

  static constexpr std::string_view name() { return "bch-symbols"; }
  auto at_run_time() const { return bch_symbols_family<>(field_.at_run_time(), k_.get()); }
#endif

  KWISE_HOST_DEVICE const Field& field() const { return field_; }
  KWISE_HOST_DEVICE unsigned independence() const { return k_.get(); }
  KWISE_HOST_DEVICE std::size_t seed_size() const { return powers_ + 1; }
  KWISE_HOST_DEVICE std::uint64_t max_word(std::size_t j) const {
    return j < powers_ ? field_.max_element() : max_value();
  }
  KWISE_HOST_DEVICE std::uint64_t max_value() const { return field_.characteristic() - 1; }
  KWISE_HOST_DEVICE std::uint64_t last_position() const { return field_.max_element(); }
  KWISE_HOST_DEVICE detail::boolean_form form() const {
    return {max_value() == 1 ? detail::bit_width(powers_) : dynamic};
  }

  KWISE_HOST_DEVICE std::uint64_t operator()(const std::uint64_t* seed,
                                             std::uint64_t position) const {
    std::uint64_t sum = seed[powers_];
    std::uint64_t power = 1;
    // This is the exponent of `power` modulo q. Exponents that q divides are skipped.
    std::uint64_t residue = 0;
    for (std::size_t j = 0; j < powers_;) {
      power = field_.multiply(power, position);
      residue = detail::add_modulo(residue, 1, max_value());
      if (residue != 0) sum = add_dot_product(sum, seed[j++], power);
    }
    return sum;
  }

private:
  KWISE_HOST_DEVICE std::uint64_t add_dot_product(std::uint64_t sum, std::uint64_t a,
                                                  std::uint64_t b) const {
    if (max_value() == 1) return sum ^ detail::parity(a & b);
    while (b != 0)
      sum = base_.divide(uint128{base_.pop_digit(a)} * base_.pop_digit(b) + sum).remainder;
    return sum;
  }

  Field field_;
  detail::extent<K, 1, max_k> k_;
  detail::divider base_;
  std::size_t powers_;
};

/// This generator is the family `bch-symbols` with a seed. See `bch_symbols_family`.
template <class Field, unsigned K>
using bch_symbols = seeded<bch_symbols_family<Field, K>>;

}  // namespace kwise
