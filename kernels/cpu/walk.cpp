// Consecutive positions without multiplication. A vector of output, as a function of its index, has
// the family's Boolean degree, so a few sampled values give its algebraic normal form and XOR does
// the rest.
#include <array>
#include <bit>
#include <cstring>

#include "kernels/cpu/aligned.hpp"
#include "kernels/cpu/primitives.hpp"
#include "kernels/walk_plan.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/walk.cpp"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>

#include "kernels/cpu/unit-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

constexpr std::int64_t least_streamed_bytes = 16 << 20;
constexpr unsigned leaf_variables = 5;
constexpr std::size_t leaf_bytes = unit_bytes << leaf_variables;

/// Writes the function's values in order. It unrolls fully, and coefficients that the degree makes
/// zero cost nothing.
template <unsigned Variables>
HWY_INLINE void expand(const unit (&coefficients)[1U << Variables], char* out) {
  if constexpr (Variables == 0) {
    store_unit(coefficients[0], out);
  } else {
    constexpr unsigned half = 1U << (Variables - 1);
    unit low[half];
    unit high[half];
#pragma GCC unroll 16
    for (unsigned set = 0; set < half; ++set) {
      low[set] = coefficients[set];
      high[set] = coefficients[set] ^ coefficients[set + half];
    }
    expand<Variables - 1>(low, out);
    expand<Variables - 1>(high, out + half * unit_bytes);
  }
}

template <unsigned Degree, unsigned Set>
HWY_INLINE unit leaf_coefficient(const anf<unit, Degree>& form) {
  constexpr auto size = static_cast<unsigned>(std::popcount(Set));
  if constexpr (size > Degree) {
    return unit{};
  } else {
    constexpr unsigned rank = index_of_set(leaf_variables, Set) - sets_below(leaf_variables, size);
    return form.grade[size][rank];
  }
}

template <unsigned Degree, unsigned... Sets>
HWY_INLINE void write_leaf(const anf<unit, Degree>& form, char* out,
                           std::integer_sequence<unsigned, Sets...>) {
  const unit coefficients[] = {leaf_coefficient<Degree, Sets>(form)...};
  expand<leaf_variables>(coefficients, out);
}

/// Copies bytes that start `shift` bits into `from`.
void copy_shifted(const char* from, unsigned shift, std::size_t bytes, char* to) {
  std::size_t i = 0;
  for (; i + unit_bytes <= bytes; i += unit_bytes) {
    store_unit(load_unit(from + i) >> shift | load_unit(from + i + 1) << (8 - shift), to + i);
  }
  for (; i < bytes; ++i) {
    std::uint16_t pair = 0;
    std::memcpy(&pair, from + i, sizeof pair);
    to[i] = static_cast<char>(pair >> shift);
  }
}

/// The same for a whole leaf, to an aligned place and past the cache.
void stream_shifted(const char* from, unsigned shift, char* to) {
  namespace hn = hwy::HWY_NAMESPACE;
  const hn::ScalableTag<std::uint64_t> d;
  for (std::size_t i = 0; i < leaf_bytes; i += unit_bytes) {
    unit value = load_unit(from + i);
    if (shift != 0) value = value >> shift | load_unit(from + i + 1) << (8 - shift);
    hn::Stream(hn::Load(d, reinterpret_cast<const std::uint64_t*>(&value)), d,
               reinterpret_cast<std::uint64_t*>(to + i));
  }
}

/// Moves the lowest variables of a form over single values into the lanes of a form over units.
/// Sets with the same higher variables are neighbours in each grade.
void spread_over_lanes(std::span<const std::uint64_t> scalars, unsigned variables,
                       unsigned lane_variables, unsigned bits, unit* units,
                       unsigned unit_variables) {
  unit holding[10] = {};  // the values whose index has each variable
  for (unsigned variable = 0; variable < lane_variables; ++variable) {
    for (unsigned word = 0; word < unit_words; ++word)
      holding[variable][word] = values_containing(std::uint64_t{1} << variable, bits, word);
  }
  const std::uint64_t copies = repeated(1, bits);
  std::uint64_t set = 0;
  std::uint64_t higher = 0;
  unit* target = units;
  for (const std::uint64_t coefficient : scalars) {
    if (higher != set >> lane_variables)
      target = units + index_of_set(unit_variables, higher = set >> lane_variables);
    unit pattern = unit{} + coefficient * copies;
    for (std::uint64_t rest = set & low_mask(lane_variables); rest != 0; rest &= rest - 1)
      pattern &= holding[lowest_bit(rest)];
    *target ^= pattern;
    set = next_set(variables, set);
  }
}

template <unsigned Degree>
void walk_degree(std::span<std::uint64_t> samples, const walk_plan& plan, value_view values) {
  anf<std::uint64_t, Degree>::over(samples.data(), plan.variables).interpolate(plan.variables);
  const unsigned lane_variables = lowest_bit(8 * unit_bytes / values.bits);
  const unsigned variables =
      std::max(plan.variables, lane_variables + leaf_variables) - lane_variables;
  // Not a std::vector of units, whose code has no vector target and crashes GCC 12 at -O0.
  const std::size_t words = unit_words * sets_below(variables, Degree + 1);
  const auto memory = allocate_aligned<std::uint64_t>(words);
  std::fill_n(memory.get(), words, 0);
  unit* const units = reinterpret_cast<unit*>(memory.get());
  spread_over_lanes(samples, plan.variables, lane_variables, values.bits, units, variables);
  const auto form = anf<unit, Degree>::over(units, variables);

  const unsigned point_bits = lane_variables + leaf_variables;
  const std::uint64_t last_leaf = (plan.first_point + values.size - 1) >> point_bits;
  std::uint64_t leaf = plan.first_point >> point_bits;
  form.seek(leaf, leaf_variables);

  // A shifted output byte needs two of the leaves' bytes, so it is written one byte late. Streamed
  // bytes are later still, so that they start at a whole unit.
  const std::uint64_t skipped_bits = (plan.first_point & low_mask(point_bits)) * values.bits;
  const auto shift = static_cast<unsigned>(skipped_bits % 8);

  const auto total = static_cast<std::int64_t>(bytes_for(values.size, values.bits));
  constexpr auto stride = static_cast<std::int64_t>(leaf_bytes);
  char* const out = static_cast<char*>(values.data);
  const bool streams = total >= least_streamed_bytes;
  std::int64_t lag = shift != 0 ? 1 : 0;
  if (streams)
    lag += static_cast<std::int64_t>(
        (reinterpret_cast<std::uintptr_t>(out) - skipped_bits / 8 - (shift != 0 ? 1 : 0)) %
        unit_bytes);
  alignas(unit_bytes) char stage[leaf_bytes + 2 * unit_bytes] = {};
  char* const staged = stage + unit_bytes;
  for (std::int64_t at = -static_cast<std::int64_t>(skipped_bits / 8) - lag; at < total;
       at += stride) {
    const bool is_whole = at >= 0 && at + stride <= total;
    const bool direct = is_whole && shift == 0 && !streams;
    write_leaf(form, direct ? out + at : staged,
               std::make_integer_sequence<unsigned, 1U << leaf_variables>());
    if (is_whole && streams) {
      stream_shifted(staged - lag, shift, out + at);
    } else if (!direct) {
      const std::int64_t begin = std::max<std::int64_t>(at, 0);
      copy_shifted(staged - lag + (begin - at), shift,
                   static_cast<std::size_t>(std::min(at + stride, total) - begin), out + begin);
    }
    if (!direct) store_unit(load_unit(stage + leaf_bytes), stage);
    if (leaf < last_leaf) form.advance(leaf++, leaf_variables);
  }
  if (streams) hwy::FlushStream();
  if (const auto used = static_cast<unsigned>(values.size * values.bits % 8); used != 0) {
    out[total - 1] = static_cast<char>(out[total - 1] & static_cast<char>(low_mask(used)));
  }
}

void walk_samples(std::span<std::uint64_t> samples, const walk_plan& plan, value_view values) {
  constexpr std::array by_degree = {walk_degree<1>, walk_degree<2>, walk_degree<3>,
                                    walk_degree<4>, walk_degree<5>, walk_degree<6>};
  static_assert(by_degree.size() == max_anf_degree);
  by_degree[plan.degree - 1](samples, plan, values);
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {

HWY_EXPORT(walk_samples);

double walk_cost(const family& of, value_view values) {
  const boolean_form form = form_of(of);
  if (form.degree > max_anf_degree || values.size < 128) return no_method;
  const double samples = sets_below(bit_width(values.size), form.degree + 1);
  const auto units = static_cast<double>(bytes_for(values.size, values.bits)) / 32;
  return 1000 + samples * (evaluation_cost(of) + 20) + units * form.degree;
}

void walk(const generator_ref& h, std::uint64_t first, value_view values) {
  const walk_plan plan(form_of(h.family), first, values.size);
  std::vector<std::uint64_t> samples(plan.samples());
  std::uint64_t set = 0;
  for (std::uint64_t& sample : samples) {
    sample = plan.position_of(set);
    set = next_set(plan.variables, set);
  }
  evaluate(h, samples.data(), samples.size(), samples.data());
  HWY_DYNAMIC_DISPATCH(walk_samples)(samples, plan, values);
}

}  // namespace kwise::detail::simd
#endif
