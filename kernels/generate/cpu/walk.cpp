// A long row without multiplication. A vector of output, as a function of its index, has the
// family's Boolean degree, so a few sampled values give its algebraic normal form and XOR does the
// rest.
//
// Stores are always aligned. If the row starts s bits into a unit of the form, every coefficient is
// rotated by s, and an output unit is the low part of one rotated unit and the high part of the
// next.
#include <array>

#include "kernels/generate/cpu/methods.hpp"
#include "kernels/runtime/aligned.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/generate/cpu/walk.cpp"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>

#include "kernels/generate/cpu/anf-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

constexpr std::int64_t least_streamed_bytes = 16 << 20;
constexpr unsigned leaf_variables = 5;
constexpr unsigned leaf_units = 1U << leaf_variables;
constexpr unsigned unit_bits = 8 * unit_bytes;
constexpr unsigned unit_places = lowest_bit(unit_bits);

struct unit_joiner {
  HWY_INLINE void operator()(unit value) {
    *next++ = previous ^ ((previous ^ value) & from_later);
    previous = value;
  }

  unit* next;
  unit previous;
  unit from_later;
};

HWY_INLINE void stream_leaf(const unit* from, char* to) {
  namespace hn = hwy::HWY_NAMESPACE;
  const hn::ScalableTag<std::uint64_t> d;
  for (unsigned i = 0; i < leaf_units; ++i)
    hn::Stream(hn::Load(d, reinterpret_cast<const std::uint64_t*>(from + i)), d,
               reinterpret_cast<std::uint64_t*>(to + i * unit_bytes));
}

/// Where the units of a form land in a row.
struct placement {
  placement(const walk_plan& plan, value_view values)
      : out(static_cast<char*>(values.data)),
        bytes(static_cast<std::int64_t>(bytes_for(values.size, values.bits))),
        first_leaf(plan.first_point * values.bits / unit_bits / leaf_units),
        last_leaf((plan.first_point + values.size - 1) * values.bits / unit_bits / leaf_units) {
    const std::uint64_t lead = reinterpret_cast<std::uintptr_t>(out) % unit_bytes;
    const std::uint64_t skipped = plan.first_point * values.bits % (unit_bits * leaf_units);
    rotation = static_cast<unsigned>((skipped - 8 * lead - 1) % unit_bits) + 1;
    start = -static_cast<std::int64_t>((skipped + unit_bits - rotation) / 8);
  }

  char* out;
  std::int64_t bytes;
  std::uint64_t first_leaf;
  std::uint64_t last_leaf;
  unsigned rotation;   // from 1 to unit_bits, which is none
  std::int64_t start;  // of the first leaf's bytes, from `out`
};

template <unsigned Degree, class Take>
HWY_NOINLINE void write_row(const anf<unit, Degree> form, const placement row, Take take) {
  constexpr std::int64_t stride = leaf_units * unit_bytes;
  const bool streams = row.bytes >= least_streamed_bytes;
  std::uint64_t leaf = row.first_leaf;
  form.seek(leaf, leaf_variables);
  unit stage[leaf_units];
  for (std::int64_t at = row.start; at < row.bytes; at += stride) {
    const bool is_whole = at >= 0 && at + stride <= row.bytes;
    take.next = is_whole && !streams ? reinterpret_cast<unit*>(row.out + at) : stage;
    expand_leaf<leaf_variables>(form, take);
    const std::int64_t begin = std::max<std::int64_t>(at, 0);
    const std::int64_t end = std::min(at + stride, row.bytes);
    if (is_whole && streams) stream_leaf(stage, row.out + at);
    if (!is_whole && begin < end)
      std::memcpy(row.out + begin, reinterpret_cast<const char*>(stage) + (begin - at),
                  static_cast<std::size_t>(end - begin));
    if (leaf < row.last_leaf) form.advance(leaf++, leaf_variables);
  }
  if (streams) hwy::FlushStream();
}

template <unsigned Degree>
void walk_degree(const table_job& job, const walk_plan& plan, unsigned offset) {
  const unsigned value_places = lowest_bit(job.bits);
  const unsigned inner = std::min(plan.variables, unit_places - value_places);
  const unsigned outer = std::max(plan.variables - inner, leaf_variables);
  const unsigned sets = sets_below(plan.variables, Degree + 1);
  const std::size_t set_units = sets / unit_words + 2;
  const std::size_t form_units = sets_below(outer, Degree + 1);
  workspace memory(unit_bytes * (form_units + 2 * set_units));
  unit* const units = memory.get<unit>();
  unit* const point_units = units + form_units;
  unit* const sample_units = point_units + set_units;
  auto* const points = reinterpret_cast<std::uint64_t*>(point_units);
  auto* const samples = reinterpret_cast<std::uint64_t*>(sample_units);

  // A linear family has the same slopes everywhere, and some find them for less around 0.
  const std::uint64_t base = plan.position_of(0) + offset;
  list_points(plan, offset, Degree == 1 ? 0 : base, points);
  const unsigned count = Degree == 1 ? sets + 1 : sets;
  std::fill_n(points + sets, unit_words, base);
  for (std::size_t i = 0; offset != 0 && i * unit_words < count; ++i) point_units[i] -= offset;

  const std::uint64_t copies = repeated(1, job.bits);
  const auto scalars = anf<std::uint64_t, Degree>::over(samples, plan.variables);
  const auto form = anf<unit, Degree>::over(units, outer);
  for (std::uint64_t index = 0; index < job.rows.count; ++index) {
    evaluate({job.of, job.seed(index)}, points, divide_up(count, unit_words) * unit_words, samples);
    for (std::size_t i = 0; copies != 1 && i * unit_words < count; ++i) sample_units[i] *= copies;
    scalars.interpolate(plan.variables);
    if (Degree == 1) samples[0] = samples[sets];

    const placement row(plan, job.row(index));
    unit holding[unit_places];
    for (unsigned v = 0; v < inner; ++v) holding[v] = bits_holding(value_places + v, row.rotation);
    if (inner + outer != plan.variables) std::memset(units, 0, unit_bytes * form_units);
    spread(scalars, plan.variables, inner, holding, form);
    row.rotation == unit_bits
        ? write_row(form, row, unit_appender{})
        : write_row(form, row, unit_joiner{nullptr, {}, bits_holding(unit_places, row.rotation)});
    if (const auto used = static_cast<unsigned>(job.positions.count * job.bits % 8); used != 0)
      row.out[row.bytes - 1] &= static_cast<char>(low_mask(used));
  }
}

void walk_rows(const table_job& job) {
  constexpr std::array by_degree = {walk_degree<1>, walk_degree<2>, walk_degree<3>,
                                    walk_degree<4>, walk_degree<5>, walk_degree<6>};
  static_assert(by_degree.size() == max_anf_degree);
  const boolean_form form = form_of(job.of);
  const walk_plan plan(form, job.positions.first, job.positions.count);
  by_degree[plan.degree - 1](job, plan, form.offset);
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {

HWY_EXPORT(walk_rows);

void walk(const table_job& job) { HWY_DYNAMIC_DISPATCH(walk_rows)(job); }

}  // namespace kwise::detail::simd
#endif
