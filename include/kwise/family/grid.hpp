#pragma once

#include <kwise/family/mix.hpp>
#include <kwise/family/seeded.hpp>

namespace kwise {
namespace detail {

/// Returns the key of a row or a column x, which is bits 32 to 95 of A * x + B. The low 64 bits of
/// A are `words[0]`, and those of B are `words[1]`. `words[2]` has the top 32 bits of A in its low
/// half, and those of B in its high half. This is multiply-shift, so keys are pairwise uniform.
KWISE_HOST_DEVICE std::uint64_t axis_key(const std::uint64_t* words, std::uint32_t x) {
  const auto low = [](std::uint64_t word) { return static_cast<std::uint32_t>(word); };
  const auto high = [](std::uint64_t word) { return static_cast<std::uint32_t>(word >> 32); };
  const std::uint32_t a[] = {low(words[0]), high(words[0]), low(words[2])};
  const std::uint32_t b[] = {low(words[1]), high(words[1]), high(words[2])};
#ifdef __CUDA_ARCH__
  // These two chains of carries become three machine instructions. From C++, nvcc makes twice that.
  std::uint64_t key = 0;
  asm("{ .reg .b32 dropped, low, high;\n"
      "mad.lo.cc.u32 dropped, %1, %7, %4;\n"
      "madc.hi.cc.u32 low, %1, %7, %5;\n"
      "madc.lo.u32 high, %3, %7, %6;\n"
      "mad.lo.cc.u32 low, %2, %7, low;\n"
      "madc.hi.u32 high, %2, %7, high;\n"
      "mov.b64 %0, {low, high}; }"
      : "=l"(key)
      : "r"(a[0]), "r"(a[1]), "r"(a[2]), "r"(b[0]), "r"(b[1]), "r"(b[2]), "r"(x));
  return key;
#else
  const std::uint64_t carried = (std::uint64_t{a[0]} * x + b[0]) >> 32;
  return (std::uint64_t{a[2]} << 32 | a[1]) * x + (std::uint64_t{b[2]} << 32 | b[1]) + carried;
#endif
}

}  // namespace detail

/// The family `grid` gives 64 bits for each row and column of a matrix of 2^32 by 2^32.
///
/// The row and the column each get a key from three words of the seed. The value is the XOR of the
/// two keys, scrambled by a fixed bijection. The values are pairwise uniform. The bijection hides
/// that the four corners of a rectangle XOR to 0, but nothing is proven about more than two values.
///
/// A position has the row in its high half and the column in its low half.
class grid_family {
public:
  static constexpr unsigned seed_capacity = 6;
  /// With two rounds, the parity of a rectangle's corners would still be measurably biased.
  static constexpr unsigned rounds = 3;

#ifdef KWISE_HOSTED
  static grid_family from(const parameters& given) {
    const detail::parameter_reader refuses_all(name(), given, {});
    return {};
  }

  static constexpr std::string_view name() { return "grid"; }
  grid_family at_run_time() const { return *this; }
#endif

  KWISE_HOST_DEVICE static constexpr unsigned independence() { return 2; }
  KWISE_HOST_DEVICE static constexpr std::size_t seed_size() { return seed_capacity; }
  KWISE_HOST_DEVICE static constexpr std::uint64_t max_word(std::size_t) { return max_value(); }
  KWISE_HOST_DEVICE static constexpr std::uint64_t max_value() { return detail::low_mask(64); }
  KWISE_HOST_DEVICE static constexpr std::uint64_t last_position() { return max_value(); }
  KWISE_HOST_DEVICE static constexpr detail::boolean_form form() { return {}; }

  /// In an unrolled loop, the compiler computes the key of each row and column only once.
  KWISE_HOST_DEVICE std::uint64_t operator()(const std::uint64_t* seed, std::uint32_t row,
                                             std::uint32_t column) const {
    return detail::mix_rounds<rounds>(detail::axis_key(seed, column) ^
                                      detail::axis_key(seed + 3, row));
  }

  KWISE_HOST_DEVICE std::uint64_t operator()(const std::uint64_t* seed,
                                             std::uint64_t position) const {
    return (*this)(seed, static_cast<std::uint32_t>(position >> 32),
                   static_cast<std::uint32_t>(position));
  }
};

/// This generator is the family `grid` with a seed, and is called as `h(row, column)`. It is laid
/// out as its six seed words, and any six uniform words are a seed. See `grid_family`.
using grid = seeded<grid_family>;
static_assert(sizeof(grid) == grid_family::seed_capacity * sizeof(std::uint64_t));

}  // namespace kwise
