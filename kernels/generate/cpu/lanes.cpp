// The method `lanes`, which makes short rows with one row in each lane of a vector.
//
// A value is a sum of terms, each a part of the seed times a power of the position. The product is
// linear in the power, and `term_product` in capabilities.hpp lists its kinds. A coefficient of a
// row's algebraic normal form (ANF) is therefore the same sum over the powers' coefficients, which
// all rows share.
//
// `rows_in_lanes` finds the powers' ANFs once. For each group of rows, `lanes_of_degree` multiplies
// them by the seeds, packs narrow values into 64-bit words, and walks. The walk makes one word of
// every row at a time, and a transpose turns those into rows.
#include <array>

#include "kernels/generate/cpu/methods.hpp"
#include "kernels/runtime/aligned.hpp"

#ifndef KWISE_LANES_CONSTANTS
#define KWISE_LANES_CONSTANTS
namespace kwise::detail::simd {
/// The number of terms doubles with each degree. This one covers `poly` up to k = 15.
constexpr unsigned most_lanes_degree = 3;
}  // namespace kwise::detail::simd
#endif

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/generate/cpu/lanes.cpp"
#include <hwy/foreach_target.h>

#include "kernels/generate/cpu/anf-inl.hpp"
#include "kernels/generate/cpu/carryless-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

/// A polynomial has the most terms, x to x^14, since x^15 would have too high a degree.
constexpr unsigned most_terms = (2U << most_lanes_degree) - 2;
/// Leaves are shorter than those of the method `walk`, since a short row wastes part of its last.
constexpr unsigned leaf_variables = 4;
constexpr unsigned leaf_words = 1U << leaf_variables;
constexpr unsigned lane_width = 64;

/// Swaps the off-diagonal blocks of width `Distance` between two rows of a square.
template <std::size_t Distance, std::size_t... Lanes>
HWY_INLINE void swap_blocks(vector& low, vector& high, std::index_sequence<Lanes...>) {
  const vector a = low;
  const vector b = high;
  low = vector{((Lanes & Distance) == 0 ? a[Lanes] : b[Lanes ^ Distance])...};
  high = vector{((Lanes & Distance) == 0 ? a[Lanes ^ Distance] : b[Lanes])...};
}

template <std::size_t Distance = 1>
HWY_INLINE void transpose(vector (&square)[vector_words]) {
  if constexpr (Distance < vector_words) {
#pragma GCC unroll 8
    for (std::size_t i = 0; i < vector_words; ++i) {
      if ((i & Distance) == 0)
        swap_blocks<Distance>(square[i], square[i + Distance],
                              std::make_index_sequence<vector_words>());
    }
    transpose<2 * Distance>(square);
  }
}

// Walks use the compiler's `vector`, which has plain operators. Carry-less products and shuffles
// need Highway's `words`. Both are one register, and these two functions convert between them.
HWY_INLINE words load_words(const vector& from) {
  return hn::Load(word_tag(), reinterpret_cast<const std::uint64_t*>(&from));
}
HWY_INLINE void store_words(words value, vector& to) {
  hn::Store(value, word_tag(), reinterpret_cast<std::uint64_t*>(&to));
}

/// The index of a seed word, and the ANF of the power of the position x that it multiplies.
struct term {
  std::size_t word;
  const std::uint64_t* power;
};

/// The terms of a family's value, which all rows share. Term j is seed word `first_word` + j times
/// x^(1 + j * `exponent_step`).
struct shared_terms {
  shared_terms(const table_job& job, const walk_plan& plan)
      : variables(plan.variables), degree(plan.degree), bits(job.bits) {
    const std::size_t size = job.of.seed_size();
    if (term_product_of(job.of) == term_product::field) {
      count = static_cast<unsigned>(size - 1);
      first_word = exponent_step = 1;
    } else {
      // `bch` has the odd powers, and the other families have only x itself.
      count = field_of_powers(job.of) != nullptr ? job.of.independence() / 2 : 1;
      constant = size > count ? size - 1 : size;
    }
  }

  /// Turns the sampled values of each power into its coefficients, in place.
  void interpolate(std::uint64_t* powers, std::size_t words_per_power) {
    for (unsigned j = 0; j < count; ++j, powers += words_per_power) {
      // Squaring is linear over GF(2), so the degree of x^e is the number of ones in e.
      const auto own = static_cast<unsigned>(std::popcount(1 + j * exponent_step));
      if (own == 1) anf<std::uint64_t, 1>::over(powers, variables).interpolate(variables);
      if (own == 2) anf<std::uint64_t, 2>::over(powers, variables).interpolate(variables);
      if (own == 3) anf<std::uint64_t, 3>::over(powers, variables).interpolate(variables);
      for (unsigned size = 0; size <= own; ++size)
        terms_of_degree[size][counts[size]++] = {first_word + j, powers};
    }
  }

  /// Computes the ANF of the row whose seed is in each lane. As `anf_packer` needs, a coefficient
  /// fills its lane with copies of itself.
  template <class Sum>
  HWY_INLINE void multiply(const Sum sum, const vector* seeds, vector* coefficients) const {
    const word_tag d;
    const bool is_packed = bits == 1;
    // `copying` is the byte shuffle that repeats a lane's low bytes. It indexes a pair of lanes.
    const std::uint64_t own_bytes = 0x0706050403020100U & repeated(std::max(bits, 8U) / 8 - 1, 8);
    vector sources = (lane_numbers(std::make_index_sequence<vector_words>()) & 1) * repeated(8, 8);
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
      counts[size] == 1
          ? make(std::span<const term, 1>(terms_of_degree[size], 1), extra, first, end)
          : make(std::span(terms_of_degree[size], counts[size]), extra, first, end);
      first = end;
    }
  }

  unsigned variables;
  unsigned degree;
  unsigned bits;
  unsigned count;
  unsigned first_word = 0;
  unsigned exponent_step = 2;
  /// The seed word that is added as it is. If there is none, this is the zero after the seed.
  std::size_t constant = 0;
  // For each degree, these list the terms whose power has coefficients of that degree.
  unsigned counts[most_lanes_degree + 1] = {};
  term terms_of_degree[most_lanes_degree + 1][most_terms];
};

// Each `term_product` has a functor that sums some terms for the coefficient of one set.

/// Sums products in GF(2^p). The fields of carryless-inl.hpp take their first factor shifted left
/// by `shift()`, and return a product that is shifted alike, so `power_job` leaves the powers
/// shifted.
template <class Field>
struct field_sum {
  HWY_INLINE words operator()(std::span<const term> terms, const vector* seeds,
                              unsigned set) const {
    auto sum =
        field.product(hn::Set(word_tag(), terms[0].power[set]), load_words(seeds[terms[0].word]));
    for (const term& one : terms.subspan(1))
      sum ^= field.product(hn::Set(word_tag(), one.power[set]), load_words(seeds[one.word]));
    return hn::ShiftRightSame(field.total(sum), static_cast<int>(field.shift()));
  }

  Field field;
};

/// Sums inner products over GF(2), for which the powers are not shifted.
struct parity_sum {
  HWY_INLINE words operator()(std::span<const term> terms, const vector* seeds,
                              unsigned set) const {
    words sum = hn::Zero(word_tag());
    for (const term& one : terms)
      sum ^= hn::Set(word_tag(), one.power[set]) & load_words(seeds[one.word]);
    return parities(sum);
  }
};

/// `matrix` and `toeplitz` have a single term, which is the whole matrix of the seed times x. That
/// is the XOR of the columns that the bits of x select.
struct column_sum {
  HWY_INLINE words operator()(std::span<const term> terms, const vector* seeds,
                              unsigned set) const {
    vector sum{};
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

/// Computes each term's power of the sampled positions, which `powers` starts with.
struct power_job {
  template <class Field>
  void operator()(const Field field) const {
    const auto shift = static_cast<int>(field.shift());
    for (std::size_t i = 0; i < vectors_per_power; ++i) {
      const words x = load_words(powers[i]);
      words power = hn::ShiftLeftSame(x, shift);
      const words step =
          terms.exponent_step == 1 ? x : hn::ShiftRightSame(field.multiply(power, x), shift);
      for (unsigned j = 0; j < terms.count; ++j) {
        if (j != 0) power = field.multiply(power, step);
        // Only `poly` has consecutive exponents, and only its `field_sum` needs shifted powers.
        store_words(terms.exponent_step == 1 ? power : hn::ShiftRightSame(power, shift),
                    powers[j * vectors_per_power + i]);
      }
    }
  }

  const shared_terms& terms;
  vector* powers;
  std::size_t vectors_per_power;
};

struct product_job {
  template <class Field>
  HWY_NOINLINE void operator()(const Field& field) const {
    terms.multiply(field_sum<Field>{field}, seeds, coefficients);
  }

  const shared_terms& terms;
  const vector* seeds;
  vector* coefficients;
};

void find_coefficients(const family& of, term_product product, const product_job job) {
  if (product == term_product::field) return with_field_lanes(*field_of_powers(of), job);
  if (product == term_product::parity)
    return job.terms.multiply(parity_sum(), job.seeds, job.coefficients);
  const column_sum sum{product == term_product::toeplitz, bit_width(of.last_position()) - 1,
                       of.max_value()};
  job.terms.multiply(sum, job.seeds, job.coefficients);
}

/// Puts word j of each of the next rows' seeds into `lanes[j]`, and a zero after the last word.
/// `left` is the number of words that may be read.
HWY_INLINE void load_seeds(const std::uint64_t* seeds, std::size_t size, std::uint64_t left,
                           vector* lanes) {
  if (left >= (size + 1) * vector_words) {
    for (std::size_t word = 0; word < size; word += vector_words) {
      vector square[vector_words];
#pragma GCC unroll 8
      for (std::size_t i = 0; i < vector_words; ++i)
        square[i] = load_vector(reinterpret_cast<const char*>(seeds + i * size + word));
      transpose(square);
#pragma GCC unroll 8
      for (std::size_t i = 0; i < vector_words; ++i) lanes[word + i] = square[i];
    }
  } else {
    for (std::size_t word = 0; word < size; ++word) {
      for (std::size_t i = 0; i < vector_words; ++i)
        reinterpret_cast<std::uint64_t*>(lanes + word)[i] =
            i * size < left ? seeds[i * size + word] : 0;
    }
  }
  lanes[size] = vector{};
}

/// Walks the packed ANF, and stores its lanes as the first `height` rows at `out`. `last_bits`
/// selects the bits of a row's last vector that belong to the row.
template <unsigned Degree>
HWY_INLINE void write_rows(const anf<vector, Degree>& packed, std::uint64_t first_bit,
                           std::uint64_t row_bits, vector last_bits, std::size_t height, char* out,
                           std::uint64_t pitch) {
  // The ring holds two leaves, since a square of words may start in one and end in the next.
  constexpr unsigned ring_size = 2 * leaf_words;
  vector ring[ring_size];
  const std::uint64_t bytes = divide_up(row_bits, 8);
  const std::uint64_t end = divide_up(first_bit + row_bits, 64);
  const auto shift = static_cast<unsigned>(first_bit % 64);
  std::uint64_t word = first_bit / 64;
  std::uint64_t made = word / leaf_words * leaf_words;
  vector_walk<Degree, leaf_variables> walk(packed, made / leaf_words, (end - 1) / leaf_words);
  for (std::uint64_t at = 0; at < bytes; at += vector_bytes, word += vector_words) {
    while (made <= word + vector_words && made < end) {
      vector_appender append{ring + made % ring_size};
      walk.take_leaf(append);
      made += leaf_words;
    }
    vector square[vector_words];
#pragma GCC unroll 8
    for (std::size_t i = 0; i < vector_words; ++i) square[i] = ring[(word + i) % ring_size];
    if (shift != 0) {
#pragma GCC unroll 8
      for (std::size_t i = 0; i < vector_words; ++i) {
        const vector later = i + 1 < vector_words ? square[(i + 1) % vector_words]
                                                  : ring[(word + vector_words) % ring_size];
        square[i] = square[i] >> shift | later << (64 - shift);
      }
    }
    transpose(square);
    const bool is_last = at + vector_bytes >= bytes;
#pragma GCC unroll 8
    for (std::size_t i = 0; i < vector_words; ++i) {
      if (i == height) break;
      is_last ? store_first(square[i] & last_bits, bytes - at, out + i * pitch + at)
              : store_vector(square[i], out + i * pitch + at);
    }
  }
}

template <unsigned Degree>
void lanes_of_degree(const table_job& job, const walk_plan& plan, const shared_terms& terms) {
  const anf_packer packer(plan.variables, job.bits, lane_width, leaf_variables);
  const std::size_t size = job.of.seed_size();
  const std::size_t sets = sets_below(plan.variables, Degree + 1);
  const std::size_t packed_size = sets_below(packer.outer_variables(), Degree + 1);
  workspace memory(vector_bytes * (packed_size + sets + size + vector_words));
  vector* const packed_vectors = memory.get<vector>();
  vector* const coefficients = packed_vectors + packed_size;
  vector* const seeds = coefficients + sets;
  const auto packed = anf<vector, Degree>::over(packed_vectors, packer.outer_variables());
  packer.clear_padding(packed_vectors, packed_size);

  vector masks[lowest_bit(lane_width)];
  packer.make_masks(0, masks);
  const term_product product = term_product_of(job.of);
  const std::uint64_t row_bits = job.positions.count * job.bits;
  // This mask has ones in the bits that a row's last vector uses.
  const vector last_bits = ~index_bit_mask(lowest_bit(vector_bits), -row_bits % vector_bits);
  for (std::uint64_t row = 0; row < job.rows.count; row += vector_words) {
    load_seeds(job.seeds + row * size, size, (job.rows.count - row) * size, seeds);
    find_coefficients(job.of, product, {terms, seeds, coefficients});
    packer.pack(anf<vector, Degree>::over(coefficients, plan.variables), masks, packed);
    write_rows(packed, plan.first_point * job.bits, row_bits, last_bits, job.rows.count - row,
               job.values + row * job.pitch, job.pitch);
  }
}

void rows_in_lanes(const table_job& job) {
  const boolean_form boolean = form_of(job.of);
  const walk_plan plan(boolean, job.positions.first, job.positions.count);
  shared_terms terms(job, plan);
  const std::size_t vectors_per_power = divide_up(plan.samples(), vector_words);
  // The positions are listed even if there is no term, and `list_points` may write past their end.
  constexpr unsigned spare_powers = 2;
  workspace memory(vector_bytes * (terms.count + spare_powers) * vectors_per_power);
  auto* const points = memory.get<std::uint64_t>();
  list_points(plan, boolean.offset, plan.position_of(0) + boolean.offset, points);
  if (const binary_field* field = field_of_powers(job.of))
    with_field_lanes(*field, power_job{terms, memory.get<vector>(), vectors_per_power});
  terms.interpolate(points, vectors_per_power * vector_words);

  constexpr std::array by_degree = {lanes_of_degree<1>, lanes_of_degree<2>, lanes_of_degree<3>};
  static_assert(by_degree.size() == most_lanes_degree);
  by_degree[plan.degree - 1](job, plan, terms);
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {
namespace {

HWY_EXPORT(rows_in_lanes);

bool lanes_applies(const job_summary& summary) {
  return summary.degree <= most_lanes_degree &&
         term_product_of(summary.job.of) != term_product::none;
}

cycles lanes_cost(const job_summary& summary) {
  const auto degree = static_cast<float>(summary.degree);
  const float anf_size = summary.anf_size;

  // The powers are sampled and interpolated once.
  constexpr cycles setup = 100;
  constexpr cycles interpolation_per_degree = 2;
  const cycles powers = setup + anf_size * (summary.value + interpolation_per_degree * degree);

  // A group is as many rows as a vector has lanes. It loads its seeds, multiplies them into
  // coefficients, and then walks, transposes and stores each word of its rows.
  constexpr cycles per_group = 40;
  constexpr cycles per_seed_word = 2;
  constexpr cycles logical_coefficient = 4;
  constexpr cycles field_reduction = 6;  // A coefficient's field products share one reduction.
  constexpr cycles field_product = 1;
  constexpr cycles per_row_word = 2.5F;
  constexpr cycles walk_per_degree = 0.5F;
  const cycles coefficient = term_product_of(summary.job.of) == term_product::field
                                 ? field_reduction + field_product * summary.seed_words
                                 : logical_coefficient;
  const float row_words = summary.row_vectors * summary.lanes;
  const cycles group = per_group + per_seed_word * summary.seed_words + anf_size * coefficient +
                       row_words * (per_row_word + walk_per_degree * degree);
  const std::uint64_t groups =
      (summary.row_count + low_mask(summary.log_lanes)) >> summary.log_lanes;
  return powers + static_cast<float>(groups) * group;
}

void make_by_lanes(const table_job& job) { HWY_DYNAMIC_DISPATCH(rows_in_lanes)(job); }

}  // namespace

constinit const table_method lanes_method{"lanes", lanes_applies, lanes_cost, make_by_lanes};

}  // namespace kwise::detail::simd
#endif
