#pragma once

#include <kwise/family/mix.hpp>
#include <kwise/family/polynomial.hpp>

namespace kwise {
namespace detail {

/// Applies the bijection of `poly-mixed`.
KWISE_HOST_DEVICE std::uint64_t mix(std::uint64_t value) { return mix_rounds<2>(value); }

}  // namespace detail

/// The family `poly-mixed` passes each value of `poly` over GF(2^64) through a fixed bijection.
///
/// The value at position i is `mix(a_0 + a_1 i + ... + a_(k-1) i^(k-1))`. The seed is the k words
/// a_0 to a_(k-1). The values are k-wise uniform on 2^64 positions. The bijection hides the linear
/// patterns that more than k values of `poly` show, but nothing is proven about more than k values.
template <unsigned K = dynamic>
class mixed_polynomial_family {
  static_assert(K >= 4, "poly-mixed needs a k of 4 or more");

public:
  static constexpr unsigned seed_capacity = K;

  mixed_polynomial_family() = default;

#ifdef KWISE_HOSTED
  /// Throws input_error unless k is from 4 to max_k.
  explicit mixed_polynomial_family(std::uint64_t k)
      : linear_({}, detail::checked_range("k", k, 4, max_k)) {}

  static mixed_polynomial_family from(const parameters& given) {
    return mixed_polynomial_family(detail::parameter_reader(name(), given, {"k"}).k());
  }

  static constexpr std::string_view name() { return "poly-mixed"; }
  auto at_run_time() const { return mixed_polynomial_family<>(independence()); }
#endif

  /// Returns the `poly` family whose values this family mixes.
  KWISE_HOST_DEVICE constexpr const polynomial_family<gf2<64>, K>& linear() const {
    return linear_;
  }
  KWISE_HOST_DEVICE constexpr unsigned independence() const { return linear_.independence(); }
  KWISE_HOST_DEVICE constexpr std::size_t seed_size() const { return linear_.seed_size(); }
  KWISE_HOST_DEVICE static constexpr std::uint64_t max_word(std::size_t) { return max_value(); }
  KWISE_HOST_DEVICE static constexpr std::uint64_t max_value() { return detail::low_mask(64); }
  KWISE_HOST_DEVICE static constexpr std::uint64_t last_position() { return max_value(); }
  KWISE_HOST_DEVICE static constexpr detail::boolean_form form() { return {}; }

  KWISE_HOST_DEVICE std::uint64_t operator()(const std::uint64_t* seed,
                                             std::uint64_t position) const {
    return detail::mix(linear_(seed, position));
  }

private:
  polynomial_family<gf2<64>, K> linear_;
};

/// This generator is the family `poly-mixed` with a seed. See `mixed_polynomial_family`.
template <unsigned K>
using mixed_polynomial = seeded<mixed_polynomial_family<K>>;

namespace detail {

/// Splits a generator into a part that can be walked and a last step for each value, so that `h(i)`
/// equals `finish(linear(h)(i))`. Both functions are the identity except for `poly-mixed`.
template <class Family>
struct mixing {
  using linear_family = Family;

  template <class Generator>
  KWISE_HOST_DEVICE static const Generator& linear(const Generator& h) {
    return h;
  }
  KWISE_HOST_DEVICE static std::uint64_t finish(std::uint64_t value) { return value; }
};

template <unsigned K>
struct mixing<mixed_polynomial_family<K>> {
  using linear_family = polynomial_family<gf2<64>, K>;

  template <class Generator>
  KWISE_HOST_DEVICE static seeded_view<linear_family> linear(const Generator& h) {
    return {h.family().linear(), h.seed()};
  }
  KWISE_HOST_DEVICE static std::uint64_t finish(std::uint64_t value) { return mix(value); }
};

template <class Generator>
using mixing_of = mixing<typename Generator::family_type>;

}  // namespace detail
}  // namespace kwise
