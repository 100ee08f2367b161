#pragma once

#include <kwise/detail/anf.hpp>
#include <kwise/family/parameters.hpp>

namespace kwise::detail {

/// Chooses the variables of the ANF for a range of positions, so that there are few of them.
///
/// A range of up to 2^n positions touches at most two aligned blocks of that size. So n variables
/// give the place in a block, and one more chooses the block. For example, positions 30 to 33
/// differ in six bits, but lie in the blocks at 28 and 32, and are points 2 to 5 of three
/// variables. Each bit of the position is a variable, its complement or a constant, so the degree
/// is the same.
struct walk_plan {
  KWISE_HOST_DEVICE walk_plan(boolean_form form, std::uint64_t first, std::uint64_t count)
      : degree(form.degree == 0 ? 1 : form.degree),
        offset_(form.offset),
        block_bits_(bit_width(count - 1)) {
    const std::uint64_t inside = low_mask(block_bits_);
    first_point = (first + offset_) & inside;
    block_ = (first + offset_) & ~inside;
    to_next_block_ = block_ ^ ((first + offset_ + count - 1) & ~inside);
    variables = block_bits_ + (to_next_block_ != 0 ? 1 : 0);
  }

  /// The number of coefficients of the ANF, and so of the values that determine it.
  KWISE_HOST_DEVICE unsigned samples() const { return sets_below(variables, degree + 1); }

  /// The result may be the position just before 0, where a family with an offset has a value too.
  KWISE_HOST_DEVICE std::uint64_t position_of(std::uint64_t point) const {
    const std::uint64_t block = (point >> block_bits_) != 0 ? block_ ^ to_next_block_ : block_;
    return (block | (point & low_mask(block_bits_))) - offset_;
  }

  unsigned degree;
  unsigned variables;
  std::uint64_t first_point;

private:
  unsigned offset_;
  unsigned block_bits_;
  std::uint64_t block_;
  std::uint64_t to_next_block_;  // The XOR of the two blocks' starts, or 0 if there is only one.
};

/// A mask over `bits`-bit values that are packed side by side. It covers the values whose index has
/// every bit of `set`, which are those where that set's monomial is 1. Returns the mask's word
/// number `word`.
KWISE_HOST_DEVICE std::uint64_t values_containing(std::uint64_t set, unsigned bits, unsigned word) {
  // Stripe j has ones at the places whose number has bit j.
  constexpr std::uint64_t stripes[6] = {0xAAAAAAAAAAAAAAAAU, 0xCCCCCCCCCCCCCCCCU,
                                        0xF0F0F0F0F0F0F0F0U, 0xFF00FF00FF00FF00U,
                                        0xFFFF0000FFFF0000U, 0xFFFFFFFF00000000U};
  const std::uint64_t place = set * bits;
  std::uint64_t mask = (word & (place >> 6)) == (place >> 6) ? ~std::uint64_t{0} : 0;
  for (unsigned j = 0; j < 6; ++j) mask &= ((place >> j) & 1) != 0 ? stripes[j] : ~std::uint64_t{0};
  return mask;
}

/// A word full of copies of a `bits`-bit value.
KWISE_HOST_DEVICE std::uint64_t repeated(std::uint64_t value, unsigned bits) {
  for (; bits < 64; bits *= 2) value |= value << bits;
  return value;
}

}  // namespace kwise::detail
