#pragma once

#include <kwise/detail/anf_walk.hpp>

// The walk for `poly` over GF(2^p) with k up to 4, whose ANF follows from the seed without samples.
// Addition in that field is XOR. If a run begins at x, then the cubic with the seed a0 to a3 is
//
//   h(x + y) = h(x) + c1 y + c2 y^2 + a3 y^3,  where c1 = a1 + a3 x^2 and c2 = a2 + a3 x.
//
// Bit j of y stands for the element t^j, where t is the element 2, by which `times_x` multiplies.
// Squaring is linear in this field. So with two variables, y = y0 + y1 t and y^2 = y0 + y1 t^2, and
//
//   h(x + y) = h(x) + (c1 + c2 + a3) y0 + (c1 t + c2 t^2 + a3 t^3) y1 + (a3 t + a3 t^2) y0 y1.
//
// In general, variable j has the coefficient c1 t^j + c2 t^2j + a3 t^3j, and the pair of i and j
// has a3 t^(2i + j) + a3 t^(i + 2j). A product with t is little more than a shift, so a start takes
// only four full products. With a stride of 2^s, variable j stands for t^(s + j) instead.
namespace kwise::detail {

/// The coefficient of x^J in a polynomial generator. It is 0 if k is too small to have it.
template <unsigned J, class Generator>
KWISE_HOST_DEVICE std::uint64_t seed_coefficient([[maybe_unused]] const Generator& h) {
  if constexpr (J < Generator::family_type::seed_capacity) {
    return h.seed()[J];
  } else {
    return 0;
  }
}

/// The products a3 t^m that the ANF over `Bits` consecutive bits of the position needs.
template <unsigned Bits>
struct a3_multiples {
  /// Covers the lowest bits, so that `words[m]` is a3 t^m.
  template <class Generator>
  KWISE_HOST_DEVICE explicit a3_multiples(const Generator& h) {
    fill(h.family().field(), seed_coefficient<3>(h));
  }

  /// Covers the bits from `lowest` up, so that `words[m]` is a3 t^(3 lowest + m).
  template <class Generator>
  KWISE_HOST_DEVICE a3_multiples(const Generator& h, unsigned lowest) {
    std::uint64_t first = seed_coefficient<3>(h);
    KWISE_UNROLL
    for (unsigned j = 0; j < 3; ++j) first = h.family().field().times_power_of_x(first, lowest);
    fill(h.family().field(), first);
  }

  static constexpr unsigned count = 3 * (Bits - 1) + 1;
  std::uint64_t words[count];

private:
  template <class Field>
  KWISE_HOST_DEVICE void fill(const Field& field, std::uint64_t first) {
    words[0] = first;
    KWISE_UNROLL
    for (unsigned m = 1; m < count; ++m) words[m] = field.times_x(words[m - 1]);
  }
};

/// The terms of the ANF that come from a3 y^3, each computed from `a3_multiples` when it is needed.
/// One list of multiples thus serves many strides.
struct computed_cubic_terms {
  static constexpr bool is_strided = true;

  KWISE_HOST_DEVICE std::uint64_t of_variable(unsigned j) const { return multiples[3 * j]; }
  KWISE_HOST_DEVICE std::uint64_t of_pair(variable_pair pair) const {
    return multiples[2 * pair.low + pair.high] ^ multiples[pair.low + 2 * pair.high];
  }
  KWISE_HOST_DEVICE std::uint64_t operator[](unsigned rank) const {
    return of_pair(variable_pair::with_rank(rank));
  }
  KWISE_HOST_DEVICE unsigned stride_bits() const { return log2_stride; }

  const std::uint64_t* multiples;  ///< These begin at a3 t^(3 log2_stride).
  unsigned log2_stride;
};

/// The terms that come from a3 y^3, stored for a stride of 1. A block's walk has more variables
/// than a thread's, so the pairs may be stored for more of them.
template <unsigned Variables, unsigned PairedVariables>
struct stored_cubic_terms : stored_coefficients<choose(PairedVariables, 2)> {
  static constexpr bool is_strided = false;

  template <class Generator>
  KWISE_HOST_DEVICE explicit stored_cubic_terms(const Generator& h) {
    const a3_multiples<PairedVariables> multiples(h);
    const computed_cubic_terms terms{multiples.words, 0};
    KWISE_UNROLL
    for (unsigned j = 0; j < PairedVariables; ++j) {
      if (j < Variables) of_variables[j] = terms.of_variable(j);
      KWISE_UNROLL
      for (unsigned i = 0; i < j; ++i)
        this->words[variable_pair{i, j}.rank()] = terms.of_pair({i, j});
    }
  }

  KWISE_HOST_DEVICE std::uint64_t of_variable(unsigned j) const { return of_variables[j]; }

  std::uint64_t of_variables[Variables];
};

/// The numbers h(x), c1 and c2 of the identity above.
struct cubic_at {
  template <class Generator>
  KWISE_HOST_DEVICE cubic_at(const Generator& h, std::uint64_t x) {
    constexpr unsigned k = Generator::family_type::seed_capacity;
    const auto& field = h.family().field();
    const std::uint64_t* a = h.seed();
    const std::uint64_t a3x = k > 3 ? field.multiply(seed_coefficient<3>(h), x) : 0;
    c2 = seed_coefficient<2>(h) ^ a3x;
    c1 = a[1] ^ (k > 3 ? field.multiply(a3x, x) : 0);
    // Horner's rule goes on from c2. As a loop, its two products do not overlap with the others,
    // which saves registers.
    value = k > 2 ? c2 : a[1];
    KWISE_NO_UNROLL
    for (unsigned j = k > 2 ? 2 : 1; j != 0; --j)
      value = field.multiply(value, x) ^ (j == 2 ? a[1] : a[0]);
  }

  std::uint64_t value;
  std::uint64_t c1;
  std::uint64_t c2;
};

/// `Terms` is `stored_cubic_terms` or `computed_cubic_terms`, and is made from `source`.
template <unsigned Variables, class Terms, unsigned LeafVariables>
class basic_cubic_walk : public anf_walk<2, 0, Variables, Terms, LeafVariables> {
  using base = anf_walk<2, 0, Variables, Terms, LeafVariables>;

public:
  /// Without this alignment, GCC makes a cursor's steps longer by pairing their XORs in vectors.
  struct alignas(16) state : base::state {};

  template <class Source>
  KWISE_HOST_DEVICE explicit basic_cubic_walk(const Source& source) : base(source) {}

  template <class Generator>
  KWISE_HOST_DEVICE state start(const Generator& h, std::uint64_t position) const {
    const auto& field = h.family().field();
    const unsigned point = this->point_of(position);
    const cubic_at origin(h, this->origin_of(position, point));
    std::uint64_t linear = origin.c1;
    std::uint64_t quadratic = origin.c2;
    if constexpr (Terms::is_strided) {
      const unsigned s = this->leading_.stride_bits();
      linear = field.times_power_of_x(linear, s);
      quadratic = field.times_power_of_x(field.times_power_of_x(quadratic, s), s);
    }
    state at;
    at.lower_coefficients[0] = origin.value;
    KWISE_UNROLL
    for (unsigned j = 0; j < Variables; ++j) {
      at.lower_coefficients[1 + j] = linear ^ quadratic ^ this->leading_.of_variable(j);
      linear = field.times_x(linear);
      quadratic = field.times_x(field.times_x(quadratic));
    }
    this->anf_of(at).seek(point);
    return at;
  }
};

/// The walk over consecutive positions. It is made from the generator.
template <unsigned Variables, unsigned PairedVariables = Variables>
using cubic_walk =
    basic_cubic_walk<Variables, stored_cubic_terms<Variables, PairedVariables>, leaf_variables>;

/// The walk at a stride that is a power of two. Its leading coefficients cost an XOR more at each
/// use, so its leaves are twice as long, and it takes half as many steps between them.
template <unsigned Variables>
using strided_cubic_walk = basic_cubic_walk<Variables, computed_cubic_terms, leaf_variables + 1>;

}  // namespace kwise::detail
