// Any family at any keys, with vector lanes for the polynomials, bch and multiply-shift.
#include "kernels/generate/cpu/primitives.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/generate/cpu/evaluate.cpp"
#include <hwy/foreach_target.h>

#include "kernels/generate/cpu/carryless-inl.hpp"
#include "kernels/generate/cpu/vector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

constexpr std::size_t lanes = hn::MaxLanes(word_tag());

HWY_INLINE words load_keys(const std::uint64_t* keys) { return hn::LoadU(word_tag(), keys); }
HWY_INLINE words load_keys(const std::uint32_t* keys) {
  return hn::PromoteTo(word_tag(), hn::LoadU(hn::Rebind<std::uint32_t, word_tag>(), keys));
}

HWY_INLINE void store_lanes(words values, std::uint64_t* to) { hn::StoreU(values, word_tag(), to); }
HWY_INLINE void store_lanes(words values, std::uint32_t* to) {
  const hn::Rebind<std::uint32_t, word_tag> narrow;
  hn::StoreU(hn::TruncateTo(narrow, values), narrow, to);
}

// The rules below are Horner's: `first` of the top coefficient, `step` with each other, `last`.

template <class Field>
struct binary_rule {
  HWY_INLINE words first(std::uint64_t top) const {
    return hn::Set(word_tag(), top << field.shift());
  }
  HWY_INLINE words step(words sum, words x, std::uint64_t next) const {
    return field.multiply(sum, x) ^ first(next);
  }
  HWY_INLINE words last(words sum) const {
    return hn::ShiftRightSame(sum, static_cast<int>(field.shift()));
  }

  Field field;
};

#if KWISE_NATIVE_CARRYLESS
/// GF(2^32) under the default modulus. Sums keep 64 bits until the end, since the square of the
/// modulus, x^64 + x^14 + x^6 + x^4 + 1, reduces a product in one fold.
template <bool Full>
struct gf32_rule {
  static HWY_INLINE words first(std::uint64_t top) { return hn::Set(word_tag(), top); }
  static HWY_INLINE words step(words sum, words x, std::uint64_t next) {
    const auto [low, high] = carryless_products<Full>(sum, x);
    return (low ^ first(next)) ^ (high ^ hn::ShiftLeft<4>(high)) ^
           (hn::ShiftLeft<6>(high) ^ hn::ShiftLeft<14>(high));
  }
  static HWY_INLINE words last(words sum) {
    const words over = hn::ShiftRight<32>(sum) ^ hn::ShiftRight<57>(sum) ^ hn::ShiftRight<61>(sum) ^
                       hn::ShiftRight<62>(sum);
    return (sum ^ over ^ hn::ShiftLeft<2>(over) ^ hn::ShiftLeft<3>(over) ^ hn::ShiftLeft<7>(over)) &
           first(low_mask(32));
  }
};
#endif

/// As `mersenne31_horner`.
struct mersenne31_rule {
  static HWY_INLINE words first(std::uint64_t top) { return hn::Set(word_tag(), top); }
  static HWY_INLINE words step(words sum, words x, std::uint64_t next) {
    const hn::Repartition<std::uint32_t, word_tag> halves;
    const words order = first(mersenne31);
    const words product = half_product(sum, x) + first(next);
    const words folded = (product & order) + hn::ShiftRight<31>(product);
#if HWY_TARGET == HWY_SCALAR
    static_cast<void>(halves);
    return hn::Min(folded, folded - order);
#else
    return hn::BitCast(word_tag(),
                       hn::Min(hn::BitCast(halves, folded), hn::BitCast(halves, folded - order)));
#endif
  }
  static HWY_INLINE words last(words sum) { return sum; }
};

/// As `mersenne61_horner`, from products of halves. Sums stay below 2^63.
template <bool ShortKeys>
struct mersenne61_rule {
  static HWY_INLINE words first(std::uint64_t top) { return hn::Set(word_tag(), top); }
  static HWY_INLINE words fold(words x) { return (x & first(mersenne61)) + hn::ShiftRight<61>(x); }
  static HWY_INLINE words step(words sum, words x, std::uint64_t next) {
    const words high = hn::ShiftRight<32>(sum);
    words middle = half_product(high, x);
    words rest = fold(half_product(sum, x));
    if constexpr (!ShortKeys) {
      middle += half_product(sum, hn::ShiftRight<32>(x));
      rest += hn::ShiftLeft<3>(half_product(high, hn::ShiftRight<32>(x)));
    }
    rest += (hn::ShiftLeft<32>(middle) & first(mersenne61)) + hn::ShiftRight<29>(middle);
    return (ShortKeys ? rest : fold(rest)) + first(next);
  }
  static HWY_INLINE words last(words sum) {
    // Adding 1 carries into bit 61 exactly if the order is to be taken off.
    sum = fold(sum);
    return (sum + hn::ShiftRight<61>(sum + first(1))) & first(mersenne61);
  }
};

/// With the seed as (b, a), shifted so that the value is the top of a 64-bit product.
template <bool ShortKeys>
struct multiply_shift_rule {
  static HWY_INLINE words first(std::uint64_t top) { return hn::Set(word_tag(), top); }
  static HWY_INLINE words step(words a, words x, std::uint64_t b) {
    words middle = half_product(hn::ShiftRight<32>(a), x);
    if constexpr (!ShortKeys) middle += half_product(a, hn::ShiftRight<32>(x));
    return half_product(a, x) + hn::ShiftLeft<32>(middle) + first(b);
  }
  HWY_INLINE words last(words sum) const { return hn::ShiftRightSame(sum, shift); }

  int shift;
};

/// Several vectors at once, which hides the latency of each product.
template <std::size_t Chains, class Rule, class Seed, class Key, class Value>
HWY_INLINE void horner_step(const Rule& rule, const Seed& seed, const Key* keys, Value* values) {
  // Two short keys to a word need no shuffles on the way in and out.
  constexpr bool in_pairs = sizeof(Value) == 4 && Chains % 2 == 0 && lanes > 1;
  const hn::ScalableTag<Value> value_tag;
  words sums[Chains];
  words xs[Chains];
#pragma GCC unroll 8
  for (std::size_t c = 0; c < Chains; ++c) {
    sums[c] = rule.first(seed.back());
    if constexpr (in_pairs) {
      const words pairs = hn::BitCast(word_tag(), hn::LoadU(value_tag, keys + c / 2 * 2 * lanes));
      xs[c] = c % 2 == 0 ? pairs & hn::Set(word_tag(), low_mask(32)) : hn::ShiftRight<32>(pairs);
    } else {
      xs[c] = load_keys(keys + c * lanes);
    }
  }
#pragma GCC unroll 3
  for (std::size_t j = seed.size() - 1; j != 0; --j) {
#pragma GCC unroll 8
    for (std::size_t c = 0; c < Chains; ++c) sums[c] = rule.step(sums[c], xs[c], seed[j - 1]);
  }
#pragma GCC unroll 8
  for (std::size_t c = 0; c < Chains; c += in_pairs ? 2 : 1) {
    if constexpr (in_pairs) {
      const words pairs = rule.last(sums[c]) | hn::ShiftLeft<32>(rule.last(sums[c + 1]));
      hn::StoreU(hn::BitCast(value_tag, pairs), value_tag, values + c * lanes);
    } else {
      store_lanes(rule.last(sums[c]), values + c * lanes);
    }
  }
}

/// The values of `rows` polynomials, whose coefficients follow one another, at the same keys.
template <class Key, class Value>
struct horner_job {
  std::span<const std::uint64_t> coefficients;
  const Key* keys;
  std::size_t count;
  Value* values;
  row_layout rows;

  /// `rest` has the keys after the last whole vector, and zeros.
  template <std::size_t Chains, class Rule, class Seed>
  HWY_INLINE void run_row(const Rule& rule, const Seed seed, const std::uint64_t* rest,
                          Value* out) const {
    std::size_t i = 0;
    for (; i + Chains * lanes <= count; i += Chains * lanes)
      horner_step<Chains>(rule, seed, keys + i, out + i);
    for (; i + lanes <= count; i += lanes) horner_step<1>(rule, seed, keys + i, out + i);
    if (i == count) return;
    unit last{};
    Value values_of_rest[lanes];
    horner_step<1>(rule, seed, rest, values_of_rest);
    std::memcpy(&last, values_of_rest, sizeof values_of_rest);
    store_first(last, (count - i) * sizeof(Value), reinterpret_cast<char*>(out + i));
  }

  /// With a fixed `K` the coefficients stay in registers.
  template <std::size_t Chains, std::size_t K = 0, class Rule>
  HWY_NOINLINE void run(const Rule rule) const {
    const horner_job job = *this;  // which the stores cannot change
    const std::size_t k = job.coefficients.size();
    std::uint64_t rest[lanes] = {};
    for (std::size_t j = 0; j < count % lanes; ++j) rest[j] = keys[count / lanes * lanes + j];
    for (std::uint64_t row = 0; row < job.rows.count; ++row) {
      const std::span seed(job.coefficients.data() + row * k, k);
      Value* const out = job.values + row * job.rows.pitch / sizeof(Value);
      if constexpr (K == 0) {
        job.template run_row<Chains>(rule, seed, rest, out);
      } else {
        std::array<std::uint64_t, K> own;
        std::copy_n(seed.data(), K, own.begin());
        job.template run_row<Chains>(rule, own, rest, out);
      }
    }
  }

  template <class Rule>
  void run_prime(const Rule& rule) const {
    coefficients.size() == 4 ? run<4, 4>(rule) : run<4>(rule);
  }

  template <class Field>
  void operator()(const Field& field) const {
    run<8>(binary_rule<Field>{field});
  }
};

/// One seed of `bch` with two powers or more.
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

/// Returns false if there are no lanes for this family.
template <class Key, class Value>
bool evaluate_in_lanes(const generator_ref& h, const Key* keys, std::size_t count, Value* values,
                       row_layout rows) {
  constexpr bool short_keys = sizeof(Key) == 4;
  if (const auto* poly = h.family.get_if<polynomial_family<>>()) {
    const horner_job<Key, Value> job{{h.seed, poly->seed_size()}, keys, count, values, rows};
    if (const binary_field* binary = poly->field().binary()) {
#if KWISE_NATIVE_CARRYLESS
      if (binary->modulus() == gf2<32>::at_run_time().modulus()) {
        has_full_width_products() ? job.template run<4>(gf32_rule<HWY_TARGET == HWY_AVX2>())
                                  : job.template run<4>(gf32_rule<false>());
        return true;
      }
#endif
      with_lanes(*binary, job);
    } else if (poly->max_value() == mersenne31 - 1) {
      job.run_prime(mersenne31_rule());
    } else if (poly->max_value() == mersenne61 - 1 && (short_keys || lanes > 2)) {
      job.run_prime(mersenne61_rule<short_keys>());
    } else {
      return false;
    }
    return true;
  }
  if constexpr (!short_keys) {
    const auto* bch = h.family.get_if<bch_family<>>();
    if (bch != nullptr && bch->independence() >= 4) {
      for (std::uint64_t row = 0; row < rows.count; ++row)
        with_lanes(bch->field(), bch_job{*bch, h.seed + row * bch->seed_size(), keys, count,
                                         values + row * rows.pitch / 8});
      return true;
    }
  }
  const auto* shifting = h.family.get_if<multiply_shift_family<>>();
  if (shifting == nullptr || shifting->seed_size() != 2) return false;
  const unsigned spare = 64 - bit_width(shifting->max_value());
  const unsigned to_top = spare - (bit_width(shifting->last_position()) - 1);
  constexpr std::size_t batch = 64;
  std::uint64_t seeds[2 * batch];
  for (std::uint64_t row = 0; row < rows.count; row += batch) {
    const std::size_t height = std::min(batch, rows.count - row);
    for (std::size_t i = 0; i < 2 * height; ++i) seeds[i] = h.seed[(2 * row + i) ^ 1] << to_top;
    const horner_job<Key, Value> job{
        {seeds, 2}, keys, count, values + row * rows.pitch / sizeof(Value), {height, rows.pitch}};
    job.template run<4, 2>(multiply_shift_rule<short_keys>{static_cast<int>(spare)});
  }
  return true;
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

template <class Key>
std::uint64_t largest_of(const Key* keys, std::size_t count) {
  const hn::ScalableTag<Key> tag;
  constexpr std::size_t width = hn::MaxLanes(tag);
  auto even = hn::Zero(tag);
  auto odd = even;
  std::size_t i = 0;
  for (; i + 2 * width <= count; i += 2 * width) {
    even = hn::Max(even, hn::LoadU(tag, keys + i));
    odd = hn::Max(odd, hn::LoadU(tag, keys + i + width));
  }
  Key largest = hn::GetLane(hn::MaxOfLanes(tag, hn::Max(even, odd)));
  for (; i < count; ++i) largest = std::max(largest, keys[i]);
  return largest;
}

std::uint64_t largest_word(key_view keys) {
  return keys.bits == 64 ? largest_of(static_cast<const std::uint64_t*>(keys.data), keys.size)
                         : largest_of(static_cast<const std::uint32_t*>(keys.data), keys.size);
}

template <class Word>
HWY_INLINE void narrow_to(const std::uint64_t* from, std::size_t count, void* to) {
  const hn::Rebind<Word, word_tag> narrow;
  std::size_t i = 0;
  for (; i + lanes <= count; i += lanes)
    hn::StoreU(hn::TruncateTo(narrow, load_keys(from + i)), narrow, static_cast<Word*>(to) + i);
  for (; i < count; ++i) static_cast<Word*>(to)[i] = static_cast<Word>(from[i]);
}

void store_words(const std::uint64_t* from, value_view values) {
  if (values.bits == 64) return static_cast<void>(std::memcpy(values.data, from, 8 * values.size));
  if (values.bits == 32) return narrow_to<std::uint32_t>(from, values.size, values.data);
  if (values.bits == 16) return narrow_to<std::uint16_t>(from, values.size, values.data);
  if (values.bits == 8) return narrow_to<std::uint8_t>(from, values.size, values.data);
  for (std::size_t i = 0; i < values.size; i += 8) {
    std::uint64_t byte = 0;
    for (std::size_t j = 0; j < 8 && i + j < values.size; ++j) byte |= from[i + j] << j;
    static_cast<std::uint8_t*>(values.data)[i / 8] = static_cast<std::uint8_t>(byte);
  }
}

std::size_t word_lanes() { return lanes; }

std::int64_t target() { return HWY_TARGET; }

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {

HWY_EXPORT(evaluate_words);
HWY_EXPORT(largest_word);
HWY_EXPORT(store_words);
HWY_EXPORT(word_lanes);
HWY_EXPORT(target);

std::string target_name() { return hwy::TargetName(HWY_DYNAMIC_DISPATCH(target)()); }

std::size_t lane_count() { return HWY_DYNAMIC_DISPATCH(word_lanes)(); }

namespace {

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
  const std::size_t seed_size = h.family.seed_size();
  std::uint64_t room[tile_size];
  std::uint64_t tile[tile_size];
  for (std::uint64_t done = 0; done < keys.size; done += tile_size) {
    const std::size_t count = std::min(tile_size, keys.size - done);
    const std::uint64_t* const words = as_words(slice(keys, done, count), room);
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

void store_values(const std::uint64_t* words, value_view values) {
  HWY_DYNAMIC_DISPATCH(store_words)(words, values);
}

const std::uint64_t* as_words(key_view keys, std::uint64_t* room) {
  if (keys.bits == 64) return static_cast<const std::uint64_t*>(keys.data);
  if (keys.bits == 32 && keys.is_signed) {
    std::copy_n(static_cast<const std::int32_t*>(keys.data), keys.size, room);
  } else if (keys.bits == 32) {
    std::copy_n(static_cast<const std::uint32_t*>(keys.data), keys.size, room);
  } else {
    for (std::size_t i = 0; i < keys.size; ++i) room[i] = key_at(keys, i);
  }
  return room;
}

std::uint64_t largest_key(key_view keys) {
  std::uint64_t largest = 0;
  if (keys.bits >= 32) {
    largest = HWY_DYNAMIC_DISPATCH(largest_word)(keys);
    return keys.is_signed && largest >> 31 != 0 ? largest | ~low_mask(32) : largest;
  }
  for (std::uint64_t i = 0; i < keys.size; ++i) largest = std::max(largest, key_at(keys, i));
  return largest;
}

}  // namespace kwise::detail::simd
#endif
