#pragma once

#include <kwise/detail/strides.hpp>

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

/// What depends on a generator's seed alone.
template <class Generator>
struct seed_cache {
  using mixing = mixing_of<Generator>;

  KWISE_HOST_DEVICE explicit seed_cache(const Generator& h)
      : generator(h),
        shortcut(mixing::linear(h)),
        kept_walk(mixing::linear(h)),
        list(mixing::linear(h)) {}

  KWISE_HOST_DEVICE std::uint64_t operator()(std::uint64_t position) const {
    return mixing::finish(shortcut(mixing::linear(generator), position));
  }
  KWISE_HOST_DEVICE const walk_for<Generator>& walk() const { return kept_walk; }

  Generator generator;
  key_shortcut<typename mixing::linear_family> shortcut;
  walk_for<Generator> kept_walk;
  list_for<typename Generator::family_type> list;
};

/// A view's words may change, or be where only a kernel can read them, so nothing is kept.
template <class Family>
struct seed_cache<seeded_view<Family>> {
  KWISE_HOST_DEVICE explicit seed_cache(const seeded_view<Family>& h) : generator(h) {}

  KWISE_HOST_DEVICE std::uint64_t operator()(std::uint64_t position) const {
    return generator(position);
  }
  KWISE_HOST_DEVICE auto walk() const {
    return walk_for<seeded_view<Family>>(mixing<Family>::linear(generator));
  }

  seeded_view<Family> generator;
  no_list list{};
};

template <class Family>
KWISE_HOST_DEVICE bool has_positions(const Family& of, std::uint64_t first, std::uint64_t count,
                                     std::uint64_t stride) {
  return count == 0 || (first <= of.last_position() &&
                        (stride == 0 || count - 1 <= (of.last_position() - first) / stride));
}

struct cache_access;

}  // namespace detail

/// A `seeded` generator together with everything that depends on its seed alone. Make it once on
/// the host, and pass it to kernels by value. It gives the same values as the generator. Of a
/// `seeded_view` it keeps nothing, and so follows the words as they change between calls.
template <class Generator>
class prepared {
public:
  using family_type = typename Generator::family_type;

  /// For a `__constant__` variable, which must be given a value before its use.
  KWISE_HOST_DEVICE prepared() {}
  KWISE_HOST_DEVICE explicit prepared(const Generator& generator) : cache_(generator) {}

  /// The value at a position of at most `family().last_position()`, which only debug builds check.
  KWISE_HOST_DEVICE std::uint64_t operator()(std::uint64_t position) const {
    return cache_(position);
  }

  /// Calls `visit(position, value)` for `count` positions from `first`, in order. None may be past
  /// the family's end. It is fastest when `first` and `count` are multiples of 8.
  template <class Visit>
  KWISE_HOST_DEVICE void for_each(std::uint64_t first, std::uint64_t count, Visit&& visit) const {
    assert(detail::has_positions(family(), first, count, 1));
    detail::walk_range(cache_.walk(), generator(), first, count, 1, visit);
  }

  /// The same for `first`, `first + stride` and so on. Over GF(2^p) it is fast up to k = 7, where
  /// the stride is a power of two of at most 2^32.
  template <class Visit>
  KWISE_HOST_DEVICE void for_each(std::uint64_t first, std::uint64_t count, std::uint64_t stride,
                                  Visit&& visit) const {
    assert(detail::has_positions(family(), first, count, stride));
    detail::walk_strides(cache_.list, generator(), first, count, stride, visit);
  }

  KWISE_HOST_DEVICE const Generator& generator() const { return cache_.generator; }
  KWISE_HOST_DEVICE const family_type& family() const { return generator().family(); }
  KWISE_HOST_DEVICE const std::uint64_t* seed() const { return generator().seed(); }

private:
  friend struct detail::cache_access;

  union {
    detail::seed_cache<Generator> cache_;
  };
};

namespace detail {

/// What a generator has at hand, whether or not it is prepared.
struct cache_access {
  template <class Generator>
  KWISE_HOST_DEVICE static auto walk(const Generator& h) {
    return walk_for<Generator>(mixing_of<Generator>::linear(h));
  }
  template <class Generator>
  KWISE_HOST_DEVICE static auto walk(const prepared<Generator>& h) {
    return h.cache_.walk();
  }

  template <class Generator>
  KWISE_HOST_DEVICE static no_list list(const Generator&) {
    return {};
  }
  template <class Generator>
  KWISE_HOST_DEVICE static const auto& list(const prepared<Generator>& h) {
    return h.cache_.list;
  }

  /// A cubic that keeps its list has a shortcut to its values before their finish, and the top
  /// grade for `tabled_variables`.
  template <class Generator>
  KWISE_HOST_DEVICE static std::uint64_t linear_at(const prepared<Generator>& h, std::uint64_t x) {
    return h.cache_.shortcut(mixing_of<Generator>::linear(h.generator()), x);
  }
  template <class Generator>
  KWISE_HOST_DEVICE static auto top(const Generator&) {
    return nullptr;
  }
  template <class Generator>
  KWISE_HOST_DEVICE static auto top(const prepared<Generator>& h) {
    if constexpr (sizeof h.cache_.list == sizeof(long_list)) {
      return &h.cache_.walk().top().words[0];
    } else {
      return nullptr;
    }
  }
};

template <class Pointer>
inline constexpr bool is_given = true;
template <>
inline constexpr bool is_given<decltype(nullptr)> = false;

}  // namespace detail
}  // namespace kwise
