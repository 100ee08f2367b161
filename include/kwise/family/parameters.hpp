#pragma once

#include <kwise/field/field.hpp>

#ifdef KWISE_HOSTED
#include <initializer_list>
#include <optional>
#include <string_view>
#include <utility>
#endif

namespace kwise {

/// Give `dynamic` as a template argument of a family to choose that parameter at run time.
inline constexpr unsigned dynamic = ~0U;

/// No family takes a k larger than this.
inline constexpr unsigned max_k = 1U << 20;

#ifdef KWISE_HOSTED
/// These parameters choose a family at run time, and have the names of the command's flags. Each
/// family takes only some of them. Where a family takes an order, `bits = p` stands for
/// `order = 2^p`.
struct parameters {
  std::optional<std::uint64_t> bits{};
  std::optional<uint128> order{};
  std::optional<std::uint64_t> dim{};
  std::optional<std::uint64_t> degree{};
  std::optional<std::uint64_t> k{};
  std::optional<uint128> modulus{};
};
#endif

namespace detail {

/// An `extent` is a family's parameter, which is from Low to High. It is the constant N, or is
/// stored if N is `dynamic`. Its constructor throws input_error for a value that it cannot have.
template <unsigned N, unsigned Low, unsigned High>
struct extent {
  static_assert(N >= Low && N <= High, "a parameter of this family is out of range");
  extent() = default;
#ifdef KWISE_HOSTED
  extent(std::string_view name, std::uint64_t value) { checked_range(name, value, N, N); }
#endif
  KWISE_HOST_DEVICE static constexpr unsigned get() { return N; }
};

template <unsigned Low, unsigned High>
class extent<dynamic, Low, High> {
public:
#ifdef KWISE_HOSTED
  extent(std::string_view name, std::uint64_t value)
      : value_(checked_range(name, value, Low, High)) {}
#endif
  KWISE_HOST_DEVICE constexpr unsigned get() const { return value_; }

private:
  unsigned value_;
};

/// A family's `form()` returns this description of how its values depend on the position.
///
/// Fix a seed, and let x be position + `offset`. Each bit of the value is then a polynomial over
/// GF(2) in the bits of x, called its algebraic normal form (ANF). `degree` is an upper bound on
/// the degree of that polynomial for all seeds, or `dynamic` if the family states none. For
/// example, parity(s & (i + 1)) at position i has the degree 1 and the offset 1.
///
/// A low degree allows a walk, which steps through consecutive positions by XOR of the ANF's
/// coefficients. Walks trust this bound, so one that is too low gives wrong values.
struct boolean_form {
  unsigned degree = dynamic;
  unsigned offset = 0;
};

#ifdef KWISE_HOSTED
/// Reads `parameters` for a family's `from`. The constructor throws input_error for a parameter
/// that is given but is not among those `taken`. Each getter throws it if its parameter is missing.
class parameter_reader {
public:
  parameter_reader(std::string_view family, const parameters& given,
                   std::initializer_list<std::string_view> taken)
      : family_(family), given_(given) {
    const std::pair<std::string_view, bool> all[] = {
        {"bits", given.bits.has_value()}, {"order", given.order.has_value()},
        {"dim", given.dim.has_value()},   {"degree", given.degree.has_value()},
        {"k", given.k.has_value()},       {"modulus", given.modulus.has_value()}};
    for (const auto& [name, present] : all) {
      bool allowed = !present;
      std::string list;
      for (const std::string_view other : taken) {
        allowed = allowed || other == name;
        list += (list.empty() ? "" : ", ") + std::string(other);
      }
      if (list.empty()) list = "none";
      if (!allowed) refuse(family, " does not take the parameter '", name, "'; it takes ", list);
    }
  }

  unsigned bits() const { return checked_range("bits", required("bits", given_.bits), 1, 64); }
  std::uint64_t dim() const { return required("dim", given_.dim); }
  std::uint64_t degree() const { return required("degree", given_.degree); }
  std::uint64_t k() const { return required("k", given_.k); }

  uint128 order() const {
    if (given_.bits && given_.order) refuse("give ", family_, " either bits or order, not both");
    return given_.bits ? uint128{1} << bits() : required("order' or 'bits", given_.order);
  }

  /// Returns the field GF(order^degree), with the given modulus if there is one.
  field field_of_degree(std::uint64_t degree) const {
    // This call checks the order itself, so that an error names it and not its power.
    if (degree != 1) field::of_order(order());
    return field::of_order(saturating_power(order(), checked_range("degree", degree, 1, 64)),
                           given_.modulus);
  }

private:
  template <class T>
  T required(std::string_view name, const std::optional<T>& value) const {
    if (!value) refuse(family_, " needs the parameter '", name, "'");
    return *value;
  }

  std::string_view family_;
  parameters given_;
};
#endif

}  // namespace detail
}  // namespace kwise
