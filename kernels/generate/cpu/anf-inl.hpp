// What both walks do with a normal form. Highway includes this once for each target.
#if defined(KWISE_NORMAL_FORM_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef KWISE_NORMAL_FORM_INL
#undef KWISE_NORMAL_FORM_INL
#else
#define KWISE_NORMAL_FORM_INL
#endif

#include <bit>

#include "kernels/generate/cpu/vector-inl.hpp"
#include "kernels/generate/walk_plan.hpp"

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

template <std::size_t... Lanes>
HWY_INLINE unit lane_numbers(std::index_sequence<Lanes...>) {
  return unit{Lanes...};
}

/// Bit i of the result is bit `place` of the number i + `rotation`.
HWY_INLINE unit bits_holding(unsigned place, unsigned rotation) {
  constexpr std::uint64_t stripes[6] = {0xAAAAAAAAAAAAAAAAU, 0xCCCCCCCCCCCCCCCCU,
                                        0xF0F0F0F0F0F0F0F0U, 0xFF00FF00FF00FF00U,
                                        0xFFFF0000FFFF0000U, 0xFFFFFFFF00000000U};
  if (place < 6) return unit{} + std::rotr(stripes[place], static_cast<int>(rotation % 64));
  const unit word = lane_numbers(std::make_index_sequence<unit_words>()) + rotation / 64;
  const std::uint64_t own = ~std::uint64_t{0} >> rotation % 64;
  return (-(word >> (place - 6) & 1) & own) | (-((word + 1) >> (place - 6) & 1) & ~own);
}

/// Writes `origin` with the variables of each set changed, in the order of a form's coefficients.
/// It may write a unit too many.
HWY_INLINE void list_points(const walk_plan& plan, unsigned offset, std::uint64_t origin,
                            std::uint64_t* points) {
  const std::uint64_t base = plan.position_of(0) + offset;
  std::uint64_t* const singles = points + 1;
  points[0] = origin;
  for (unsigned v = 0; v < plan.variables; ++v)
    singles[v] = (plan.position_of(std::uint64_t{1} << v) + offset) ^ base ^ origin;
  const std::uint64_t* smaller = singles;
  std::uint64_t* next = singles + plan.variables;
  for (unsigned size = 1; size < plan.degree; ++size) {
    const std::uint64_t* const grade = next;
    for (unsigned v = size; v < plan.variables; ++v) {
      const unsigned sets = choose(v, size);
      for (unsigned rank = 0; rank < sets; rank += unit_words)
        store_unit(load_unit(reinterpret_cast<const char*>(smaller + rank)) ^ (singles[v] ^ origin),
                   reinterpret_cast<char*>(next + rank));
      next += sets;
    }
    smaller = grade;
  }
}

/// The values over the lowest `variables`, side by side. Each coefficient fills its word with
/// copies, and holding[v] has ones in the values where variable v is 1.
template <class T, unsigned Degree>
HWY_INLINE unit side_by_side(const anf<T, Degree>& form, unsigned variables, const unit* holding) {
  unit sum = unit{} ^ form.grade[0][0];
  if constexpr (Degree > 0) {
    for (unsigned v = 0; v < variables; ++v)
      sum ^= holding[v] & side_by_side(form.derivative(v), v, holding);
  }
  return sum;
}

/// Moves the lowest `inner` variables of a form inside its coefficients.
template <class T, unsigned Degree>
HWY_INLINE void spread(const anf<T, Degree>& from, unsigned variables, unsigned inner,
                       const unit* holding, const anf<unit, Degree>& to) {
  to.grade[0][0] = side_by_side(from, inner, holding);
  if constexpr (Degree > 0) {
    for (unsigned v = inner; v < variables; ++v)
      spread(from.derivative(v), v, inner, holding, to.derivative(v - inner));
  }
}

/// Hands a function's values to `take` in order. It unrolls fully, and coefficients that the degree
/// makes zero cost nothing.
template <unsigned Variables, class Take>
HWY_INLINE void expand(const unit (&coefficients)[1U << Variables], Take& take) {
  if constexpr (Variables == 0) {
    take(coefficients[0]);
  } else {
    constexpr unsigned half = 1U << (Variables - 1);
    unit low[half];
    unit high[half];
#pragma GCC unroll 16
    for (unsigned set = 0; set < half; ++set) {
      low[set] = coefficients[set];
      high[set] = coefficients[set] ^ coefficients[set + half];
    }
    expand<Variables - 1>(low, take);
    expand<Variables - 1>(high, take);
  }
}

template <unsigned Variables, unsigned Set, unsigned Degree>
HWY_INLINE unit leaf_coefficient(const anf<unit, Degree>& form) {
  constexpr auto size = static_cast<unsigned>(std::popcount(Set));
  if constexpr (size > Degree) {
    return unit{};
  } else {
    constexpr unsigned rank = index_of_set(Variables, Set) - sets_below(Variables, size);
    return form.grade[size][rank];
  }
}

template <unsigned Variables, unsigned Degree, class Take, unsigned... Sets>
HWY_INLINE void expand_sets(const anf<unit, Degree>& form, Take& take,
                            std::integer_sequence<unsigned, Sets...>) {
  const unit coefficients[] = {leaf_coefficient<Variables, Sets>(form)...};
  expand<Variables>(coefficients, take);
}

/// The values over the lowest variables, which must be 0.
template <unsigned Variables, unsigned Degree, class Take>
HWY_INLINE void expand_leaf(const anf<unit, Degree>& form, Take& take) {
  expand_sets<Variables>(form, take, std::make_integer_sequence<unsigned, 1U << Variables>());
}

struct unit_appender {
  HWY_INLINE void operator()(unit value) { *next++ = value; }

  unit* next;
};

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
