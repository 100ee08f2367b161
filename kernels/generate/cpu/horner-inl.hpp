// Horner's rule in vector lanes, with one key in each lane. Highway includes this once for each
// target.
#if defined(KWISE_HORNER_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef KWISE_HORNER_INL
#undef KWISE_HORNER_INL
#else
#define KWISE_HORNER_INL
#endif

#include <array>

#include "kernels/generate/cpu/carryless-inl.hpp"
#include "kernels/generate/cpu/primitives.hpp"
#include "kernels/generate/cpu/vector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

constexpr std::size_t lanes = hn::MaxLanes(word_tag());

// A chain is one vector's sequence of dependent products. Several run at once to hide the latency
// of a product, and a carry-less product with its reduction has the longest.
constexpr std::size_t usual_chains = 4;
constexpr std::size_t carryless_chains = 8;

/// Whether a key or a value fills only half of a lane.
template <class Word>
constexpr bool is_short_word = std::is_same_v<Word, std::uint32_t>;

HWY_INLINE words load_keys(const std::uint64_t* keys) { return hn::LoadU(word_tag(), keys); }
HWY_INLINE words load_keys(const std::uint32_t* keys) {
  return hn::PromoteTo(word_tag(), hn::LoadU(hn::Rebind<std::uint32_t, word_tag>(), keys));
}

HWY_INLINE void store_lanes(words values, std::uint64_t* to) { hn::StoreU(values, word_tag(), to); }
HWY_INLINE void store_lanes(words values, std::uint32_t* to) {
  const hn::Rebind<std::uint32_t, word_tag> narrow;
  hn::StoreU(hn::TruncateTo(narrow, values), narrow, to);
}

// A rule is Horner's rule in one kind of arithmetic. `first` starts the sum from the leading
// coefficient, `step` returns sum * x + next, and `last` turns the sum into the value.

template <class Field>
struct binary_rule {
  HWY_INLINE words first(std::uint64_t leading) const {
    return hn::Set(word_tag(), leading << field.shift());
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
  static HWY_INLINE words first(std::uint64_t leading) { return hn::Set(word_tag(), leading); }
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

/// Since 2^31 = 1 modulo 2^31 - 1, a product is reduced by adding its high bits to its low 31.
struct mersenne31_rule {
  static HWY_INLINE words first(std::uint64_t leading) { return hn::Set(word_tag(), leading); }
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

/// Since 2^61 = 1 modulo 2^61 - 1, a product is reduced by adding its high bits to its low 61. It
/// is built from products of 32-bit halves, and sums stay below 2^63.
template <bool ShortKeys>
struct mersenne61_rule {
  static HWY_INLINE words first(std::uint64_t leading) { return hn::Set(word_tag(), leading); }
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

/// The coefficients are (b, a), shifted left so that the value is the highest bits of a x + b
/// modulo 2^64.
template <bool ShortKeys>
struct multiply_shift_rule {
  static HWY_INLINE words first(std::uint64_t leading) { return hn::Set(word_tag(), leading); }
  static HWY_INLINE words step(words a, words x, std::uint64_t b) {
    words middle = half_product(hn::ShiftRight<32>(a), x);
    if constexpr (!ShortKeys) middle += half_product(a, hn::ShiftRight<32>(x));
    return half_product(a, x) + hn::ShiftLeft<32>(middle) + first(b);
  }
  HWY_INLINE words last(words sum) const { return hn::ShiftRightSame(sum, shift); }

  int shift;
};

/// Evaluates one polynomial at `Chains` vectors of keys.
template <std::size_t Chains, class Rule, class Seed, class Key, class Value>
HWY_INLINE void horner_step(const Rule& rule, const Seed& seed, const Key* keys, Value* values) {
  // Two short keys to a word need no shuffles on the way in and out.
  constexpr bool in_pairs = is_short_word<Value> && Chains % 2 == 0 && lanes > 1;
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

  /// `rest` holds the keys after the last whole vector, padded with zeros.
  template <std::size_t Chains, class Rule, class Seed>
  HWY_INLINE void run_row(const Rule& rule, const Seed seed, const std::uint64_t* rest,
                          Value* out) const {
    std::size_t i = 0;
    for (; i + Chains * lanes <= count; i += Chains * lanes)
      horner_step<Chains>(rule, seed, keys + i, out + i);
    for (; i + lanes <= count; i += lanes) horner_step<1>(rule, seed, keys + i, out + i);
    if (i == count) return;
    vector last{};
    Value values_of_rest[lanes];
    horner_step<1>(rule, seed, rest, values_of_rest);
    std::memcpy(&last, values_of_rest, sizeof values_of_rest);
    store_first(last, (count - i) * sizeof(Value), reinterpret_cast<char*>(out + i));
  }

  /// With a fixed `K` the coefficients stay in registers.
  template <std::size_t Chains, std::size_t K = 0, class Rule>
  HWY_NOINLINE void run(const Rule rule) const {
    const horner_job job = *this;  // A copy stays in registers, since no store can change it.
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
    constexpr std::size_t usual_k = 4;
    coefficients.size() == usual_k ? run<usual_chains, usual_k>(rule) : run<usual_chains>(rule);
  }

  template <class Field>
  void operator()(const Field& field) const {
    run<carryless_chains>(binary_rule<Field>{field});
  }
};

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
