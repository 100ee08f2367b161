#pragma once

#include <kwise/detail/seed_cache.hpp>

namespace kwise {
namespace detail {

/// Whether the family has `count` positions from `first` that are `stride` apart.
template <class Family>
KWISE_HOST_DEVICE bool has_positions(const Family& of, std::uint64_t first, std::uint64_t count,
                                     std::uint64_t stride) {
  return count == 0 || (first <= of.last_position() &&
                        (stride == 0 || count - 1 <= (of.last_position() - first) / stride));
}

/// Throws input_error, or traps in a kernel. Without a seed, every position would get the value 0.
KWISE_HOST_DEVICE void refuse_missing_seed() {
#ifdef __CUDA_ARCH__
  __trap();
#else
  refuse(
      "this prepared generator was default-constructed, and has no seed; construct it from a "
      "generator, and pass it to the hash table or other container that uses it");
#endif
}

struct cache_access;

}  // namespace detail

/// A `seeded` generator together with everything that depends on its seed alone. Make it once on
/// the host, and pass it to kernels by value. It gives the same values as the generator. For a
/// `seeded_view` it caches nothing, and so follows the words as they change between calls.
template <class Generator>
class prepared {
public:
  using family_type = typename Generator::family_type;

  /// Makes an object without a seed, as a `__constant__` variable needs. Until it is assigned
  /// another, using it throws input_error, or traps in a kernel.
  KWISE_HOST_DEVICE constexpr prepared() : nothing_() {}
  KWISE_HOST_DEVICE explicit prepared(const Generator& generator)
      : cache_(generator), has_seed_(1) {}

  /// The value at a position of at most `family().last_position()`, which only debug builds check.
  KWISE_HOST_DEVICE std::uint64_t operator()(std::uint64_t position) const {
    return cache()(position);
  }

  /// The value at a row and a column, for a family that has them, as `grid` does.
  template <class Same = family_type>
  KWISE_HOST_DEVICE detail::value_by_row_and_column<Same> operator()(std::uint32_t row,
                                                                     std::uint32_t column) const {
    return generator()(row, column);
  }

  /// Calls `visit(position, value)` for `count` positions from `first`, in order. None may be past
  /// the family's end. It is fastest when `first` and `count` are multiples of 8.
  template <class Visit>
  KWISE_HOST_DEVICE void for_each(std::uint64_t first, std::uint64_t count, Visit&& visit) const {
    assert(detail::has_positions(family(), first, count, 1));
    detail::visit_steps(cache().stepper(), generator(), first, count, 1, visit);
  }

  /// Calls `visit(position, value)` at `first`, `first + stride` and so on, `count` times in all.
  /// Over GF(2^p) it is fast up to k = 7, where the stride is a power of two of at most 2^32.
  template <class Visit>
  KWISE_HOST_DEVICE void for_each(std::uint64_t first, std::uint64_t count, std::uint64_t stride,
                                  Visit&& visit) const {
    assert(detail::has_positions(family(), first, count, stride));
    detail::visit_strided(cache().strides, generator(), first, count, stride, visit);
  }

  KWISE_HOST_DEVICE const Generator& generator() const { return cache().generator; }
  KWISE_HOST_DEVICE const family_type& family() const { return cache_.generator.family(); }
  KWISE_HOST_DEVICE const std::uint64_t* seed() const { return generator().seed(); }

private:
  friend struct detail::cache_access;

  KWISE_HOST_DEVICE const detail::seed_cache<Generator>& cache() const {
    if (has_seed_ == 0) detail::refuse_missing_seed();
    return cache_;
  }

  // The union lets the default constructor leave the cache unset.
  union {
    char nothing_;
    detail::seed_cache<Generator> cache_;
  };
  // This is a whole word, because a kernel can compare that without loading it.
  std::uint32_t has_seed_ = 0;
};

namespace detail {

/// Whether this generator is prepared, and holds the tables for blocks and for strides.
template <class Generator>
inline constexpr bool has_tables = false;
template <class Generator>
inline constexpr bool has_tables<prepared<Generator>> = seed_cache<Generator>::has_tables;

/// Reads the cache of a prepared generator. For any other generator, it does without one.
struct cache_access {
  template <class Generator>
  KWISE_HOST_DEVICE static auto stepper(const Generator& h) {
    return stepper_for<Generator>(mixing_of<Generator>::linear(h));
  }
  template <class Generator>
  KWISE_HOST_DEVICE static auto stepper(const prepared<Generator>& h) {
    return h.cache().stepper();
  }

  template <class Generator>
  KWISE_HOST_DEVICE static no_stride_table strides(const Generator&) {
    return {};
  }
  template <class Generator>
  KWISE_HOST_DEVICE static const auto& strides(const prepared<Generator>& h) {
    return h.cache().strides;
  }

  /// The value at a position, but for `poly-mixed` that of the `poly` beneath it.
  template <class Generator>
  KWISE_HOST_DEVICE static std::uint64_t before_mixing(const Generator& h, std::uint64_t position) {
    if constexpr (has_tables<Generator>) {
      return h.cache().before_mixing(position);
    } else {
      return mixing_of<Generator>::linear(h)(position);
    }
  }

  /// The table for blocks: the ANF's coefficients for all pairs of the position's lowest
  /// `max_tile_variables` bits, by rank. Only a generator that `has_tables` has it.
  template <class Generator>
  KWISE_HOST_DEVICE static const std::uint64_t* pairs(const prepared<Generator>& h) {
    return h.cache().stepper().leading_coefficients().words;
  }
};

}  // namespace detail
}  // namespace kwise
