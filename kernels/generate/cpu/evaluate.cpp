// Evaluates any family at any keys, which is both `hash` and the table method `evaluate`. The
// polynomials, `bch`, `multiply-shift` and `grid` are computed in vectors, and other families one
// by one.
#include <numeric>

#include "kernels/generate/cpu/methods.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/generate/cpu/evaluate.cpp"
#include <hwy/foreach_target.h>

#include "kernels/generate/cpu/horner-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

/// Evaluates one seed of `bch` with k >= 4. A value is the parity of the sum of seed[j] AND
/// x^(2j + 1), and each power is the previous one times x^2.
struct bch_job {
  const bch_family<>& of;
  const std::uint64_t* seed;
  const std::uint64_t* keys;
  std::size_t count;
  std::uint64_t* values;

  template <class Field>
  HWY_INLINE words bits_at(const Field& field, words x) const {
    const word_tag d;
    const unsigned powers = of.independence() / 2;
    const unsigned shift = field.shift();
    x += hn::Set(d, of.form().offset);
    words power = hn::ShiftLeftSame(x, static_cast<int>(shift));
    const words step = hn::ShiftRightSame(field.multiply(power, x), static_cast<int>(shift));
    words sum = power & hn::Set(d, seed[0] << shift);
    for (unsigned j = 1; j < powers; ++j) {
      power = field.multiply(power, step);
      sum ^= power & hn::Set(d, seed[j] << shift);
    }
    return parities(sum) ^ hn::Set(d, of.form().offset == 0 ? seed[powers] : 0);
  }

  template <class Field>
  void operator()(const Field field) const {
    std::size_t i = 0;
    for (; i + lanes <= count; i += lanes)
      store_lanes(bits_at(field, load_keys(keys + i)), values + i);
    if (i == count) return;
    std::uint64_t rest[lanes] = {};
    for (std::size_t j = 0; i + j < count; ++j) rest[j] = keys[i + j];
    store_first_of(bits_at(field, load_keys(rest)), 8 * (count - i), values + i);
  }
};

/// The compiler vectorizes this loop, since no store can change its copy of the seed.
template <class Key>
void evaluate_grid(const std::uint64_t* given, const Key* keys, std::size_t count,
                   std::uint64_t* values) {
  std::array<std::uint64_t, grid_family::seed_capacity> seed;
  std::copy_n(given, seed.size(), seed.begin());
  for (std::size_t i = 0; i < count; ++i) values[i] = grid_family()(seed.data(), keys[i]);
}

// Each of the following returns false, and writes nothing, if it has no vector code for the family.

template <class Key, class Value>
bool evaluate_polynomial(const polynomial_family<>& poly, const horner_job<Key, Value>& job) {
  constexpr bool short_keys = is_short_word<Key>;
  if (const binary_field* binary = poly.field().binary()) {
#if KWISE_NATIVE_CARRYLESS
    if (binary->modulus() == gf2<32>::at_run_time().modulus()) {
      has_full_width_products()
          ? job.template run<usual_chains>(gf32_rule<HWY_TARGET == HWY_AVX2>())
          : job.template run<usual_chains>(gf32_rule<false>());
      return true;
    }
#endif
    with_field_lanes(*binary, job);
  } else if (poly.max_value() == mersenne31 - 1) {
    job.run_prime(mersenne31_rule());
  } else if (poly.max_value() == mersenne61 - 1 && (short_keys || lanes > 2)) {
    // Long keys take four products of halves, which two lanes would not repay.
    job.run_prime(mersenne61_rule<short_keys>());
  } else {
    return false;
  }
  return true;
}

/// The value (a x + b) >> s is a polynomial of degree 1, if its sum fits a word.
template <class Key, class Value>
bool evaluate_multiply_shift(const multiply_shift_family<>& of, const std::uint64_t* given,
                             const Key* keys, std::size_t count, Value* values, row_layout rows) {
  if (of.seed_size() != 2) return false;
  const unsigned spare = 64 - bit_width(of.max_value());
  const unsigned to_top = spare - (bit_width(of.last_position()) - 1);
  constexpr std::size_t batch = 64;  // This many rewritten seeds are kept on the stack.
  std::uint64_t seeds[2 * batch];
  for (std::uint64_t row = 0; row < rows.count; row += batch) {
    const std::size_t height = std::min(batch, rows.count - row);
    for (std::size_t i = 0; i < 2 * height; ++i) seeds[i] = given[(2 * row + i) ^ 1] << to_top;
    const horner_job<Key, Value> job{
        {seeds, 2}, keys, count, values + row * rows.pitch / sizeof(Value), {height, rows.pitch}};
    job.template run<usual_chains, 2>(
        multiply_shift_rule<is_short_word<Key>>{static_cast<int>(spare)});
  }
  return true;
}

template <class Key, class Value>
bool evaluate_in_lanes(const generator_ref& h, const Key* keys, std::size_t count, Value* values,
                       row_layout rows) {
  if (const auto* poly = h.family.get_if<polynomial_family<>>())
    return evaluate_polynomial(
        *poly, horner_job<Key, Value>{{h.seed, poly->seed_size()}, keys, count, values, rows});
  if constexpr (!is_short_word<Key>) {
    const auto* bch = h.family.get_if<bch_family<>>();
    if (bch != nullptr && bch->independence() >= 4) {
      for (std::uint64_t row = 0; row < rows.count; ++row)
        with_field_lanes(bch->field(), bch_job{*bch, h.seed + row * bch->seed_size(), keys, count,
                                               values + row * rows.pitch / 8});
      return true;
    }
  }
  if constexpr (!is_short_word<Value>) {
    if (const auto* grid = h.family.get_if<grid_family>()) {
      for (std::uint64_t row = 0; row < rows.count; ++row)
        evaluate_grid(h.seed + row * grid->seed_size(), keys, count, values + row * rows.pitch / 8);
      return true;
    }
  }
  const auto* shifting = h.family.get_if<multiply_shift_family<>>();
  return shifting != nullptr &&
         evaluate_multiply_shift(*shifting, h.seed, keys, count, values, rows);
}

bool evaluate_words(const generator_ref& h, key_view keys, value_view values, row_layout rows) {
  const auto* const short_keys = static_cast<const std::uint32_t*>(keys.data);
  auto* const long_values = static_cast<std::uint64_t*>(values.data);
  if (keys.bits == 64)
    return evaluate_in_lanes(h, static_cast<const std::uint64_t*>(keys.data), keys.size,
                             long_values, rows);
  if (values.bits == 64) return evaluate_in_lanes(h, short_keys, keys.size, long_values, rows);
  return evaluate_in_lanes(h, short_keys, keys.size, static_cast<std::uint32_t*>(values.data),
                           rows);
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {

HWY_EXPORT(evaluate_words);

namespace {

/// The vector code takes unsigned keys of 32 or 64 bits, and values that are at least as wide.
bool try_lanes(const generator_ref& h, key_view keys, value_view values, row_layout rows) {
  return !keys.is_signed && keys.bits >= 32 && values.bits >= keys.bits &&
         HWY_DYNAMIC_DISPATCH(evaluate_words)(h, keys, values, rows);
}

}  // namespace

void evaluate(const generator_ref& h, const std::uint64_t* keys, std::size_t count,
              std::uint64_t* values, row_layout rows) {
  if (try_lanes(h, {keys, count, 64}, {values, count, 64}, rows)) return;
  h.family.visit([&](const auto typed) {
    for (std::uint64_t row = 0; row < rows.count; ++row) {
      const std::uint64_t* const seed = h.seed + row * typed.seed_size();
      std::uint64_t* const out = values + row * rows.pitch / 8;
      for (std::size_t i = 0; i < count; ++i) out[i] = typed(seed, keys[i]);
    }
  });
}

void evaluate(const generator_ref& h, key_view keys, value_view values, row_layout rows) {
  if (try_lanes(h, keys, values, rows)) return;
  // Other widths pass through tiles of 64-bit words. Short rows share a tile.
  const std::size_t seed_size = h.family.seed_size();
  std::uint64_t buffer[tile_size];
  std::uint64_t tile[tile_size];
  for (std::uint64_t done = 0; done < keys.size; done += tile_size) {
    const std::size_t count = std::min(tile_size, keys.size - done);
    const std::uint64_t* const words = as_words(slice(keys, done, count), buffer);
    char* const out = static_cast<char*>(slice(values, done, count).data);
    for (std::uint64_t row = 0; row < rows.count; row += tile_size / count) {
      const std::uint64_t height = std::min(tile_size / count, rows.count - row);
      evaluate({h.family, h.seed + row * seed_size}, words, count, tile, {height, 8 * count});
      const bool is_dense = 8 * rows.pitch == count * values.bits;
      for (std::uint64_t i = 0; i < (is_dense ? 1 : height); ++i)
        store_values(tile + i * count, {out + (row + i) * rows.pitch,
                                        is_dense ? height * count : count, values.bits});
    }
  }
}

namespace {

void make_by_evaluating(const table_job& job) {
  const auto run = [&]<class Key>(Key) {
    Key keys[tile_size];
    for (std::uint64_t done = 0; done < job.positions.count; done += tile_size) {
      const std::size_t count = std::min(tile_size, job.positions.count - done);
      std::iota(keys, keys + count, static_cast<Key>(job.positions.first + done));
      evaluate({job.of, job.seeds}, {keys, count}, slice(job.row(0), done, count),
               {job.rows.count, job.pitch});
    }
  };
  // Several families need fewer products for keys of 32 bits.
  const bool has_short_keys = (job.positions.first + job.positions.count - 1) >> 32 == 0;
  has_short_keys ? run(std::uint32_t{}) : run(std::uint64_t{});
}

bool evaluate_applies(const job_summary&) { return true; }

cycles evaluate_cost(const job_summary& summary) {
  constexpr cycles setup = 60;
  constexpr cycles per_row = 8;
  // Values of fewer than 32 bits take a second pass, which packs or narrows each one.
  constexpr cycles packing = 1;
  constexpr cycles narrowing = 0.5F;
  const unsigned bits = summary.job.bits;
  const cycles storing = bits == 1 ? packing : bits < 32 ? narrowing : 0;
  // On average, half of a row's last vector is wasted.
  const float values = summary.columns + summary.lanes / 2;
  return setup + summary.rows * (per_row + values * (summary.value + storing));
}

}  // namespace

constinit const table_method evaluate_method{"evaluate", evaluate_applies, evaluate_cost,
                                             make_by_evaluating};

}  // namespace kwise::detail::simd
#endif
