// Short rows, with a seed in each lane.
//
// A value is a sum of terms, each a seed word times a power of the position. So a coefficient of a
// row's normal form is the same sum over the powers' coefficients, which all rows share. The walk
// then makes a 64-bit word of every row at a time, and a transpose turns those into rows.
#include <array>

#include "kernels/generate/cpu/methods.hpp"
#include "kernels/runtime/aligned.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/generate/cpu/lanes.cpp"
#include <hwy/foreach_target.h>

#include "kernels/generate/cpu/anf-inl.hpp"
#include "kernels/generate/cpu/carryless-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

constexpr unsigned leaf_variables = 4;
constexpr unsigned leaf_words = 1U << leaf_variables;
constexpr unsigned most_terms = (2U << most_lane_degree) - 2;

template <std::size_t Distance, std::size_t... Lanes>
HWY_INLINE void trade(unit& low, unit& high, std::index_sequence<Lanes...>) {
  const unit a = low;
  const unit b = high;
  low = unit{((Lanes & Distance) == 0 ? a[Lanes] : b[Lanes ^ Distance])...};
  high = unit{((Lanes & Distance) == 0 ? a[Lanes ^ Distance] : b[Lanes])...};
}

template <std::size_t Distance = 1>
HWY_INLINE void transpose(unit (&square)[unit_words]) {
  if constexpr (Distance < unit_words) {
#pragma GCC unroll 8
    for (std::size_t i = 0; i < unit_words; ++i) {
      if ((i & Distance) == 0)
        trade<Distance>(square[i], square[i + Distance], std::make_index_sequence<unit_words>());
    }
    transpose<2 * Distance>(square);
  }
}

HWY_INLINE words load_words(const unit& from) {
  return hn::Load(word_tag(), reinterpret_cast<const std::uint64_t*>(&from));
}
HWY_INLINE void store_words(words value, unit& to) {
  hn::Store(value, word_tag(), reinterpret_cast<std::uint64_t*>(&to));
}

/// A seed word, and the normal form of the power of x that it multiplies.
struct term {
  std::size_t word;
  const std::uint64_t* power;
};

/// What all rows share. Term j is seed word `first_word` + j times x^(1 + j * `exponent_step`).
struct shared_terms {
  shared_terms(const table_job& job, const walk_plan& plan)
      : variables(plan.variables), degree(plan.degree), bits(job.bits) {
    const std::size_t size = job.of.seed_size();
    if (job.of.get_if<polynomial_family<>>() != nullptr) {
      count = static_cast<unsigned>(size - 1);
      first_word = exponent_step = 1;
    } else {
      const bool is_bch = job.of.get_if<bch_family<>>() != nullptr;
      count = is_bch ? job.of.independence() / 2 : 1;
      constant = size > count ? size - 1 : size;
    }
  }

  /// Turns the values of the powers, which are `pitch` words apart, into their coefficients.
  void interpolate(std::uint64_t* powers, std::size_t pitch) {
    for (unsigned j = 0; j < count; ++j, powers += pitch) {
      const auto own = static_cast<unsigned>(std::popcount(1 + j * exponent_step));
      if (own == 1) anf<std::uint64_t, 1>::over(powers, variables).interpolate(variables);
      if (own == 2) anf<std::uint64_t, 2>::over(powers, variables).interpolate(variables);
      if (own == 3) anf<std::uint64_t, 3>::over(powers, variables).interpolate(variables);
      for (unsigned size = 0; size <= own; ++size)
        in_grade[size][counts[size]++] = {first_word + j, powers};
    }
  }

  /// The coefficients of the rows whose seeds are in these lanes, as `side_by_side` takes them.
  template <class Sum>
  HWY_INLINE void multiply(const Sum sum, const unit* seeds, unit* coefficients) const {
    const word_tag d;
    const bool is_packed = bits == 1;
    const std::uint64_t own_bytes = 0x0706050403020100U & repeated(std::max(bits, 8U) / 8 - 1, 8);
    unit sources = (lane_numbers(std::make_index_sequence<unit_words>()) & 1) * repeated(8, 8);
    const words copying = load_words(sources += own_bytes);
    const auto make = [&](auto terms, words extra, unsigned first, unsigned end) HWY_ATTR {
      for (unsigned set = first; set < end; ++set) {
        const words value = terms.empty() ? extra : sum(terms, seeds, set) ^ extra;
        store_words(is_packed ? hn::Zero(d) - value : hn::TableLookupBytes(value, copying),
                    coefficients[set]);
      }
    };
    for (unsigned size = 0, first = 0; size <= degree; ++size) {
      const unsigned end = first + choose(variables, size);
      const words extra = size == 0 ? load_words(seeds[constant]) : hn::Zero(d);
      // Most sets have a single term, and need no loop over terms.
      counts[size] == 1 ? make(std::span<const term, 1>(in_grade[size], 1), extra, first, end)
                        : make(std::span(in_grade[size], counts[size]), extra, first, end);
      first = end;
    }
  }

  unsigned variables;
  unsigned degree;
  unsigned bits;
  unsigned count;
  unsigned first_word = 0;
  unsigned exponent_step = 2;
  std::size_t constant = 0;  // the word that is added as it is; after the seed there is a zero
  unsigned counts[most_lane_degree + 1] = {};
  term in_grade[most_lane_degree + 1][most_terms];
};

// The kinds of product, as sums over some terms at one set. A polynomial's powers have its field's
// shift.

template <class Field>
struct field_sum {
  HWY_INLINE words operator()(std::span<const term> terms, const unit* seeds, unsigned set) const {
    auto sum =
        field.product(hn::Set(word_tag(), terms[0].power[set]), load_words(seeds[terms[0].word]));
    for (const term& one : terms.subspan(1))
      sum ^= field.product(hn::Set(word_tag(), one.power[set]), load_words(seeds[one.word]));
    return hn::ShiftRightSame(field.total(sum), static_cast<int>(field.shift()));
  }

  Field field;
};

struct parity_sum {
  HWY_INLINE words operator()(std::span<const term> terms, const unit* seeds, unsigned set) const {
    words sum = hn::Zero(word_tag());
    for (const term& one : terms)
      sum ^= hn::Set(word_tag(), one.power[set]) & load_words(seeds[one.word]);
    return parities(sum);
  }
};

struct column_sum {
  HWY_INLINE words operator()(std::span<const term> terms, const unit* seeds, unsigned set) const {
    unit sum{};
    for (std::uint64_t x = terms[0].power[set]; x != 0; x &= x - 1) {
      const unsigned shift = last_column - lowest_bit(x);
      sum ^= is_toeplitz ? seeds[0] >> shift | seeds[1] << 1 << (63 - shift) : seeds[lowest_bit(x)];
    }
    return load_words(sum &= max_value);
  }

  bool is_toeplitz;
  unsigned last_column;
  std::uint64_t max_value;
};

/// The powers of the points, a term after another.
struct power_job {
  template <class Field>
  void operator()(const Field field) const {
    const auto shift = static_cast<int>(field.shift());
    for (std::size_t i = 0; i < pitch; ++i) {
      const words x = load_words(powers[i]);
      words power = hn::ShiftLeftSame(x, shift);
      const words step =
          terms.exponent_step == 1 ? x : hn::ShiftRightSame(field.multiply(power, x), shift);
      for (unsigned j = 0; j < terms.count; ++j) {
        if (j != 0) power = field.multiply(power, step);
        store_words(terms.exponent_step == 1 ? power : hn::ShiftRightSame(power, shift),
                    powers[j * pitch + i]);
      }
    }
  }

  const shared_terms& terms;
  unit* powers;
  std::size_t pitch;
};

struct product_job {
  template <class Field>
  HWY_NOINLINE void operator()(const Field& field) const {
    terms.multiply(field_sum<Field>{field}, seeds, coefficients);
  }

  const shared_terms& terms;
  const unit* seeds;
  unit* coefficients;
};

void find_coefficients(const family& of, const product_job job) {
  if (const auto* poly = of.get_if<polynomial_family<>>())
    return with_lanes(*poly->field().binary(), job);
  const bool is_toeplitz = of.get_if<toeplitz_family<>>() != nullptr;
  if (!is_toeplitz && of.get_if<matrix_family<>>() == nullptr)
    return job.terms.multiply(parity_sum(), job.seeds, job.coefficients);
  job.terms.multiply(column_sum{is_toeplitz, bit_width(of.last_position()) - 1, of.max_value()},
                     job.seeds, job.coefficients);
}

/// Word j of each of the next rows' seeds goes into `lanes[j]`. `left` counts all their words.
HWY_INLINE void load_seeds(const std::uint64_t* seeds, std::size_t size, std::uint64_t left,
                           unit* lanes) {
  if (left >= (size + 1) * unit_words) {
    for (std::size_t word = 0; word < size; word += unit_words) {
      unit square[unit_words];
#pragma GCC unroll 8
      for (std::size_t i = 0; i < unit_words; ++i)
        square[i] = load_unit(reinterpret_cast<const char*>(seeds + i * size + word));
      transpose(square);
#pragma GCC unroll 8
      for (std::size_t i = 0; i < unit_words; ++i) lanes[word + i] = square[i];
    }
  } else {
    for (std::size_t word = 0; word < size; ++word) {
      for (std::size_t i = 0; i < unit_words; ++i)
        reinterpret_cast<std::uint64_t*>(lanes + word)[i] =
            i * size < left ? seeds[i * size + word] : 0;
    }
  }
  lanes[size] = unit{};
}

/// Walks the form, and stores its lanes as the first `height` rows at `out`.
template <unsigned Degree>
HWY_INLINE void write_rows(const anf<unit, Degree>& form, std::uint64_t first_bit,
                           std::uint64_t row_bits, unit last_bits, std::size_t height, char* out,
                           std::uint64_t pitch) {
  constexpr unsigned ring_size = 2 * leaf_words;
  unit ring[ring_size];
  const std::uint64_t bytes = divide_up(row_bits, 8);
  const std::uint64_t end = divide_up(first_bit + row_bits, 64);
  const auto shift = static_cast<unsigned>(first_bit % 64);
  std::uint64_t word = first_bit / 64;
  std::uint64_t made = word / leaf_words * leaf_words;
  form.seek(made / leaf_words, leaf_variables);
  for (std::uint64_t at = 0; at < bytes; at += unit_bytes, word += unit_words) {
    while (made <= word + unit_words && made < end) {
      unit_appender append{ring + made % ring_size};
      expand_leaf<leaf_variables>(form, append);
      if (made + leaf_words < end) form.advance(made / leaf_words, leaf_variables);
      made += leaf_words;
    }
    unit square[unit_words];
#pragma GCC unroll 8
    for (std::size_t i = 0; i < unit_words; ++i) square[i] = ring[(word + i) % ring_size];
    if (shift != 0) {
#pragma GCC unroll 8
      for (std::size_t i = 0; i < unit_words; ++i) {
        const unit later = i + 1 < unit_words ? square[(i + 1) % unit_words]
                                              : ring[(word + unit_words) % ring_size];
        square[i] = square[i] >> shift | later << (64 - shift);
      }
    }
    transpose(square);
    const bool is_last = at + unit_bytes >= bytes;
#pragma GCC unroll 8
    for (std::size_t i = 0; i < unit_words; ++i) {
      if (i == height) break;
      is_last ? store_first(square[i] & last_bits, bytes - at, out + i * pitch + at)
              : store_unit(square[i], out + i * pitch + at);
    }
  }
}

template <unsigned Degree>
void lanes_of_degree(const table_job& job, const walk_plan& plan, const shared_terms& terms) {
  const unsigned value_places = lowest_bit(job.bits);
  const unsigned inner = std::min(plan.variables, 6 - value_places);
  const unsigned outer = std::max(plan.variables - inner, leaf_variables);
  const std::size_t size = job.of.seed_size();
  const std::size_t sets = sets_below(plan.variables, Degree + 1);
  const std::size_t form_units = sets_below(outer, Degree + 1);
  workspace memory(unit_bytes * (form_units + sets + size + unit_words));
  unit* const units = memory.get<unit>();
  unit* const coefficients = units + form_units;
  unit* const seeds = coefficients + sets;
  const auto form = anf<unit, Degree>::over(units, outer);
  if (inner + outer != plan.variables) std::memset(units, 0, unit_bytes * form_units);

  unit holding[6];
  for (unsigned v = 0; v < inner; ++v) holding[v] = bits_holding(value_places + v, 0);
  const std::uint64_t row_bits = job.positions.count * job.bits;
  constexpr unsigned unit_bits = 8 * unit_bytes;
  const unit last_bits = ~bits_holding(lowest_bit(unit_bits), -row_bits % unit_bits);
  for (std::uint64_t row = 0; row < job.rows.count; row += unit_words) {
    load_seeds(job.seeds + row * size, size, (job.rows.count - row) * size, seeds);
    find_coefficients(job.of, {terms, seeds, coefficients});
    spread(anf<unit, Degree>::over(coefficients, plan.variables), plan.variables, inner, holding,
           form);
    write_rows(form, plan.first_point * job.bits, row_bits, last_bits, job.rows.count - row,
               job.values + row * job.pitch, job.pitch);
  }
}

void rows_in_lanes(const table_job& job) {
  const boolean_form form = form_of(job.of);
  const walk_plan plan(form, job.positions.first, job.positions.count);
  shared_terms terms(job, plan);
  const std::size_t pitch = divide_up(plan.samples(), unit_words);
  workspace memory(unit_bytes * (terms.count + 2) * pitch);
  auto* const points = memory.get<std::uint64_t>();
  list_points(plan, form.offset, plan.position_of(0) + form.offset, points);
  const power_job powers{terms, memory.get<unit>(), pitch};
  if (const auto* poly = job.of.get_if<polynomial_family<>>())
    with_lanes(*poly->field().binary(), powers);
  if (const auto* bch = job.of.get_if<bch_family<>>()) with_lanes(bch->field(), powers);
  terms.interpolate(points, pitch * unit_words);

  constexpr std::array by_degree = {lanes_of_degree<1>, lanes_of_degree<2>, lanes_of_degree<3>};
  static_assert(by_degree.size() == most_lane_degree);
  by_degree[plan.degree - 1](job, plan, terms);
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {

HWY_EXPORT(rows_in_lanes);

void seeds_in_lanes(const table_job& job) { HWY_DYNAMIC_DISPATCH(rows_in_lanes)(job); }

}  // namespace kwise::detail::simd
#endif
