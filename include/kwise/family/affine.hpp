#pragma once

#include <kwise/family/seeded.hpp>

namespace kwise {

/// The family `affine` is a random affine function of the position's digits, over a field of q
/// elements.
///
/// The value at position i is `a_0 + a_1 x_1 + ... + a_Dim x_Dim`, where x_1 to x_Dim are the
/// base-q digits of i, lowest first. The seed is the field elements a_0 to a_Dim. The values are
/// pairwise uniform on q^Dim positions.
template <class Field = kwise::field, unsigned Dim = dynamic>
class affine_family {
public:
  static constexpr unsigned seed_capacity = Dim == dynamic ? dynamic : Dim + 1;

#ifdef KWISE_HOSTED
  affine_family() : affine_family(Field{}) {}
  /// Throws input_error unless dim is from 1 to 64.
  explicit affine_family(const Field& field, std::uint64_t dim = Dim)
      : field_(field),
        dim_("dim", dim),
        base_(field.order()),
        last_(detail::last_of(detail::saturating_power(field.order(), dim))) {}

  static affine_family from(const parameters& given) {
    const detail::parameter_reader read(name(), given, {"bits", "order", "dim", "modulus"});
    return affine_family(read.field_of_degree(1), read.dim());
  }

  static constexpr std::string_view name() { return "affine"; }
  auto at_run_time() const { return affine_family<>(field_.at_run_time(), dim_.get()); }
#endif

  KWISE_HOST_DEVICE const Field& field() const { return field_; }
  KWISE_HOST_DEVICE static constexpr unsigned independence() { return 2; }
  KWISE_HOST_DEVICE std::size_t seed_size() const { return dim_.get() + 1; }
  KWISE_HOST_DEVICE std::uint64_t max_word(std::size_t) const { return field_.max_element(); }
  KWISE_HOST_DEVICE std::uint64_t max_value() const { return field_.max_element(); }
  KWISE_HOST_DEVICE std::uint64_t last_position() const { return last_; }
  KWISE_HOST_DEVICE detail::boolean_form form() const {
    return {field_.characteristic() == 2 ? 1 : dynamic};
  }

  KWISE_HOST_DEVICE std::uint64_t operator()(const std::uint64_t* seed,
                                             std::uint64_t position) const {
    return field_.visit(affine_sum{*this, seed, position});
  }

private:
  // This visitor of the field is a struct because NVRTC takes a generic lambda for host code.
  struct affine_sum {
    const affine_family& of;
    const std::uint64_t* seed;
    std::uint64_t rest;

    template <class Kind>
    KWISE_HOST_DEVICE std::uint64_t operator()(const Kind& f) {
      std::uint64_t value = seed[0];
      for (unsigned j = 1; j <= of.dim_.get() && rest != 0; ++j)
        value = f.add(value, f.multiply(seed[j], of.base_.pop_digit(rest)));
      return value;
    }
  };

  Field field_;
  detail::extent<Dim, 1, 64> dim_;
  detail::divider base_;
  std::uint64_t last_;
};

/// This generator is the family `affine` with a seed. See `affine_family`.
template <class Field, unsigned Dim>
using affine = seeded<affine_family<Field, Dim>>;

}  // namespace kwise
