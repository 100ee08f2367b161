#pragma once

#include <kwise/field/field.hpp>

#ifdef KWISE_HOSTED
#include <initializer_list>
#include <optional>
#include <string_view>
#include <utility>
#endif

namespace kwise {

/// As a template argument: this parameter is chosen at run time.
inline constexpr unsigned dynamic = ~0U;

/// The largest k of any family.
inline constexpr unsigned max_k = 1U << 20;

#ifdef KWISE_HOSTED
/// The parameters of a family, named as the command's flags are. Where a family takes an order,
/// `bits = p` stands for `order = 2^p`.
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

/// A parameter from Low to High that is either the constant N or stored.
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

/// How values depend on the bits of position + offset: as a polynomial over GF(2) of at most this
/// degree. A low degree lets consecutive positions be walked with XOR alone.
struct boolean_form {
  unsigned degree = dynamic;
  unsigned offset = 0;
};

#ifdef KWISE_HOSTED
/// Hands a family its parameters, and refuses those that it lacks or does not take.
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
      if (!allowed) refuse(family, " does not take the parameter '", name, "'; it takes ", list);
    }
  }

  unsigned bits() const { return checked_range("bits", needed("bits", given_.bits), 1, 64); }
  std::uint64_t dim() const { return needed("dim", given_.dim); }
  std::uint64_t degree() const { return needed("degree", given_.degree); }
  std::uint64_t k() const { return needed("k", given_.k); }

  uint128 order() const {
    if (given_.bits && given_.order) refuse("give ", family_, " either bits or order, not both");
    return given_.bits ? uint128{1} << bits() : needed("order' or 'bits", given_.order);
  }

  /// GF(order^degree), under the given modulus if there is one.
  field field_of_degree(std::uint64_t degree) const {
    if (degree != 1) field::of_order(order());
    return field::of_order(saturating_power(order(), checked_range("degree", degree, 1, 64)),
                           given_.modulus);
  }

private:
  template <class T>
  T needed(std::string_view name, const std::optional<T>& value) const {
    if (!value) refuse(family_, " needs the parameter '", name, "'");
    return *value;
  }

  std::string_view family_;
  parameters given_;
};
#endif

}  // namespace detail
}  // namespace kwise
