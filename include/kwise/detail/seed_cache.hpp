#pragma once

#include <kwise/detail/choose_stepper.hpp>

// What a `prepared` generator computes once from its seed.
namespace kwise::detail {

/// The cheapest way to evaluate a generator at one position, given some work on its seed. Most
/// families have nothing better than the plain call.
template <class Family, class = void>
struct evaluation_shortcut {
  template <class Generator>
  KWISE_HOST_DEVICE explicit evaluation_shortcut(const Generator&) {}

  template <class Generator>
  KWISE_HOST_DEVICE std::uint64_t operator()(const Generator& h, std::uint64_t x) const {
    return h(x);
  }
};

template <bool Condition>
struct only_if {};
template <>
struct only_if<true> {
  using type = void;
};

/// A cubic over GF(2^p) is (a3 x + a2)(x^2 + b) + c, where b = a1 / a3 and c = a0 + a2 b. That
/// trades one of the three products of Horner's rule for a square, which costs less in this field.
template <class Field>
struct evaluation_shortcut<polynomial_family<Field, 4>,
                           typename only_if<is_binary_field<Field>>::type> {
  template <class Generator>
  KWISE_HOST_DEVICE explicit evaluation_shortcut(const Generator& h)
      : b(h.family().field().multiply(h.seed()[1], h.family().field().inverse(h.seed()[3]))),
        c(h.seed()[0] ^ h.family().field().multiply(h.seed()[2], b)) {}

  template <class Generator>
  KWISE_HOST_DEVICE std::uint64_t operator()(const Generator& h, std::uint64_t x) const {
    assert(x <= h.family().last_position());
    const Field& field = h.family().field();
    const std::uint64_t* a = h.seed();
    // If a3 is 0, then b is 0 too, and the same two products make (a2 x + a1) x + a0.
    const bool is_cubic = a[3] != 0;
    const std::uint64_t linear =
        field.multiply(is_cubic ? a[3] : a[2], x) ^ (is_cubic ? a[2] : a[1]);
    return field.multiply(linear, is_cubic ? field.square(x) ^ b : x) ^ c;
  }

  std::uint64_t b;
  std::uint64_t c;
};

/// A generator with everything that depends on its seed alone.
template <class Generator>
struct seed_cache {
  using mixing = mixing_of<Generator>;
  static constexpr bool has_tables = keeps_tables<typename Generator::family_type>;

  KWISE_HOST_DEVICE explicit seed_cache(const Generator& h)
      : generator(h),
        shortcut(mixing::linear(h)),
        stored_stepper(mixing::linear(h)),
        strides(mixing::linear(h)) {}

  KWISE_HOST_DEVICE std::uint64_t before_mixing(std::uint64_t position) const {
    return shortcut(mixing::linear(generator), position);
  }
  KWISE_HOST_DEVICE std::uint64_t operator()(std::uint64_t position) const {
    return mixing::finish(before_mixing(position));
  }
  KWISE_HOST_DEVICE const stepper_for<Generator>& stepper() const { return stored_stepper; }

  Generator generator;
  evaluation_shortcut<typename mixing::linear_family> shortcut;
  stepper_for<Generator> stored_stepper;
  stride_table_for<typename Generator::family_type> strides;
};

/// A view's words may change, or lie where only a kernel can read them, so nothing is cached.
template <class Family>
struct seed_cache<seeded_view<Family>> {
  static constexpr bool has_tables = false;

  KWISE_HOST_DEVICE explicit seed_cache(const seeded_view<Family>& h) : generator(h) {}

  KWISE_HOST_DEVICE std::uint64_t operator()(std::uint64_t position) const {
    return generator(position);
  }
  KWISE_HOST_DEVICE auto stepper() const {
    return stepper_for<seeded_view<Family>>(mixing<Family>::linear(generator));
  }

  seeded_view<Family> generator;
  no_stride_table strides{};
};

}  // namespace kwise::detail
