#pragma once

#include <kwise/detail/walks.hpp>

namespace kwise {
namespace detail {

/// The cheapest way to evaluate a generator at one key, given some work on its seed.
template <class Family, class = void>
struct key_shortcut {
  template <class Generator>
  KWISE_HOST_DEVICE explicit key_shortcut(const Generator&) {}

  template <class Generator>
  KWISE_HOST_DEVICE std::uint64_t operator()(const Generator& h, std::uint64_t key) const {
    return h(key);
  }
};

/// A cubic is (a3 x + a2)(x^2 + b) + c, and a square costs less than a product over GF(2^p).
template <class Field>
struct key_shortcut<polynomial_family<Field, 4>, decltype(void(&Field::times_x))> {
  template <class Generator>
  KWISE_HOST_DEVICE explicit key_shortcut(const Generator& h)
      : b(h.family().field().multiply(h.seed()[1], h.family().field().inverse(h.seed()[3]))),
        c(h.seed()[0] ^ h.family().field().multiply(h.seed()[2], b)) {}

  template <class Generator>
  KWISE_HOST_DEVICE std::uint64_t operator()(const Generator& h, std::uint64_t key) const {
    assert(key <= h.family().last_position());
    const Field& field = h.family().field();
    const std::uint64_t* a = h.seed();
    // Without a3 the same two products make (a2 x + a1) x + a0.
    const bool is_cubic = a[3] != 0;
    const std::uint64_t linear =
        field.multiply(is_cubic ? a[3] : a[2], key) ^ (is_cubic ? a[2] : a[1]);
    return field.multiply(linear, is_cubic ? field.square(key) ^ b : key) ^ c;
  }

  std::uint64_t b;
  std::uint64_t c;
};

}  // namespace detail

/// A `seeded` generator together with everything that depends on its seed alone. Make it once on
/// the host, and pass it to kernels by value. It gives the same values as the generator.
template <class Generator>
class prepared {
public:
  using family_type = typename Generator::family_type;

  KWISE_HOST_DEVICE explicit prepared(const Generator& generator)
      : generator_(generator), shortcut_(generator), walk_(generator) {}

  /// The value at a position of at most `family().last_position()`, which only debug builds check.
  KWISE_HOST_DEVICE std::uint64_t operator()(std::uint64_t position) const {
    return shortcut_(generator_, position);
  }

  /// Calls `visit(position, value)` for `count` positions from `first`, in order. None may be past
  /// the family's end. It is fastest when `first` and `count` are multiples of 8.
  template <class Visit>
  KWISE_HOST_DEVICE void for_each(std::uint64_t first, std::uint64_t count, Visit&& visit) const {
    assert(count == 0 ||
           (first <= family().last_position() && count - 1 <= family().last_position() - first));
    detail::walk_range(walk_, generator_, first, count, visit);
  }

  KWISE_HOST_DEVICE const Generator& generator() const { return generator_; }
  KWISE_HOST_DEVICE const family_type& family() const { return generator_.family(); }
  KWISE_HOST_DEVICE const std::uint64_t* seed() const { return generator_.seed(); }

private:
  template <class Other>
  friend class cursor;

  Generator generator_;
  detail::key_shortcut<family_type> shortcut_;
  detail::walk_for<Generator> walk_;
};

}  // namespace kwise
