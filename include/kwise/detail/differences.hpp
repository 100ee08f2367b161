#pragma once

#include <kwise/detail/stepper.hpp>

// Forward differences, for polynomials over the integers modulo a prime. If f has degree d, then
// its difference f(x + s) - f(x) has degree d - 1, and so the d-th difference is constant. Given f
// and its d differences at x, adding each to the one before it gives them all at x + s. For
// f(x) = x^2 and the stride s = 1, each row below follows from the one above by two additions:
//
//   x    f    first difference    second difference
//   0    0           1                    2
//   1    1           3                    2
//   2    4           5                    2
namespace kwise::detail {

/// A stride as an element of the field. A longer stride would leave the field at its first step, so
/// that step is never taken, and any element will do.
template <class Field>
KWISE_HOST_DEVICE std::uint64_t stride_in(const Field& field, std::uint64_t stride) {
  return stride <= field.max_element() ? stride : 0;
}

/// One row of the table above, for a polynomial with K coefficients. `arithmetic` adds and
/// subtracts `Word`s in the field. It may be the field itself.
template <class Word, unsigned K>
struct difference_table {
  /// Evaluates the polynomial at K positions, and subtracts neighbours K - 1 times over.
  KWISE_FOLLOWS_ARGUMENTS
  template <class Field, class Arithmetic>
  KWISE_HOST_DEVICE void start(const Field& field, const Arithmetic& arithmetic,
                               const std::uint64_t* coefficients, Word position, Word stride) {
    KWISE_UNROLL
    for (unsigned j = 0; j < K; ++j, position = arithmetic.add(position, stride))
      differences[j] = static_cast<Word>(horner(field, coefficients, K, position));
    KWISE_UNROLL
    for (unsigned order = 1; order < K; ++order) {
      KWISE_UNROLL
      for (unsigned j = K - 1; j >= order; --j)
        differences[j] = arithmetic.subtract(differences[j], differences[j - 1]);
    }
  }

  KWISE_HOST_DEVICE Word value() const { return differences[0]; }

  KWISE_FOLLOWS_ARGUMENTS
  template <class Arithmetic>
  KWISE_HOST_DEVICE void step(const Arithmetic& arithmetic) {
    KWISE_UNROLL
    for (unsigned j = 1; j < K; ++j)
      differences[j - 1] = arithmetic.add(differences[j - 1], differences[j]);
  }

  Word differences[K];
};

/// The stepper for `poly` over a prime field. It takes K - 1 additions a value, at any stride.
template <class Field, unsigned K>
class difference_stepper {
public:
  using state = difference_table<std::uint64_t, K>;
  static constexpr unsigned leaf_size = detail::leaf_size;
  static constexpr bool has_aligned_leaves = false;

  template <class Generator>
  KWISE_HOST_DEVICE explicit difference_stepper(const Generator& h, std::uint64_t stride = 1)
      : field_(h.family().field()), stride_(stride_in(field_, stride)) {}

  template <class Generator>
  KWISE_HOST_DEVICE state start(const Generator& h, std::uint64_t position) const {
    state table;
    table.start(field_, field_, h.seed(), position, stride_);
    return table;
  }

  template <class Generator>
  KWISE_HOST_DEVICE static std::uint64_t value(const Generator&, const state& table,
                                               std::uint64_t) {
    return table.value();
  }

  KWISE_HOST_DEVICE bool step(state& table, std::uint64_t) const {
    table.step(field_);
    return true;
  }

  KWISE_HOST_DEVICE static unsigned left_in_run(std::uint64_t) { return longest_run; }
  KWISE_HOST_DEVICE static bool has_leaf(std::uint64_t) { return true; }

  KWISE_FOLLOWS_ARGUMENTS
  template <class Take>
  KWISE_HOST_DEVICE void leaf(state& table, std::uint64_t, Take& take) const {
    KWISE_UNROLL
    for (unsigned j = 0; j < leaf_size; ++j) {
      take(table.value());
      table.step(field_);
    }
  }

private:
  Field field_;
  std::uint64_t stride_;
};

}  // namespace kwise::detail
