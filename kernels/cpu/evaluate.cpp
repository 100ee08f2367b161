#include "kernels/cpu/primitives.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/evaluate.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/carryless-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

/// Horner's rule on several vectors at once, which hides the latency of each product.
template <std::size_t Chains, class Field>
HWY_INLINE void horner_step(const Field& field, std::span<const std::uint64_t> seed,
                            const std::uint64_t* keys, std::uint64_t* values) {
  const word_tag d;
  words sums[Chains];
  for (words& sum : sums) sum = hn::Set(d, seed.back() << field.shift());
  for (std::size_t j = seed.size() - 1; j-- > 0;) {
    const words coefficient = hn::Set(d, seed[j] << field.shift());
#pragma GCC unroll 8
    for (std::size_t c = 0; c < Chains; ++c) {
      sums[c] = field.multiply(sums[c], hn::LoadU(d, keys + c * hn::Lanes(d))) ^ coefficient;
    }
  }
#pragma GCC unroll 8
  for (std::size_t c = 0; c < Chains; ++c) {
    hn::StoreU(hn::ShiftRightSame(sums[c], static_cast<int>(field.shift())), d,
               values + c * hn::Lanes(d));
  }
}

struct horner_job {
  std::span<const std::uint64_t> seed;
  const std::uint64_t* keys;
  std::size_t count;
  std::uint64_t* values;

  template <class Field>
  void operator()(const Field field) const {
    constexpr std::size_t chains = 8;
    constexpr std::size_t lanes = hn::MaxLanes(word_tag());
    const horner_job job = *this;  // which the stores cannot change
    std::size_t i = 0;
    for (; i + chains * lanes <= job.count; i += chains * lanes)
      horner_step<chains>(field, job.seed, job.keys + i, job.values + i);
    for (; i < count; i += lanes) {
      std::uint64_t rest[lanes] = {};
      const std::size_t length = std::min(lanes, count - i);
      std::copy_n(keys + i, length, rest);
      horner_step<1>(field, seed, rest, rest);
      std::copy_n(rest, length, values + i);
    }
  }
};

void binary_horner(const binary_field& field, std::span<const std::uint64_t> seed,
                   const std::uint64_t* keys, std::size_t count, std::uint64_t* values) {
  with_lanes(field, horner_job{seed, keys, count, values});
}

/// Sums stay below 2^64 if they are folded at every other step, and keys are scaled by 8 so that a
/// product splits at bit 61 between its two words.
template <std::size_t Chains>
HWY_INLINE void mersenne_step(std::span<const std::uint64_t> seed, const std::uint64_t* keys,
                              std::uint64_t* values) {
  std::uint64_t sums[Chains];
  for (std::uint64_t& sum : sums) sum = seed.back();
  for (std::size_t j = seed.size() - 1; j-- > 0;) {
#pragma GCC unroll 4
    for (std::size_t c = 0; c < Chains; ++c) {
      const uint128 product = uint128{sums[c]} * (keys[c] << 3);
      sums[c] = high_word(product) + (low_word(product) >> 3) + seed[j];
      if (j % 2 == 0) sums[c] = (sums[c] & mersenne61) + (sums[c] >> 61);
    }
  }
#pragma GCC unroll 4
  for (std::size_t c = 0; c < Chains; ++c) values[c] = std::min(sums[c], sums[c] - mersenne61);
}

void mersenne_horner(std::span<const std::uint64_t> seed, const std::uint64_t* keys,
                     std::size_t count, std::uint64_t* values) {
  std::size_t i = 0;
  for (; i + 4 <= count; i += 4) mersenne_step<4>(seed, keys + i, values + i);
  for (; i < count; ++i) mersenne_step<1>(seed, keys + i, values + i);
}

std::int64_t target() { return HWY_TARGET; }

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {

HWY_EXPORT(binary_horner);
HWY_EXPORT(mersenne_horner);
HWY_EXPORT(target);

std::string target_name() { return hwy::TargetName(HWY_DYNAMIC_DISPATCH(target)()); }

double evaluation_cost(const family& of) {
  const auto* poly = of.get_if<polynomial_family<>>();
  const auto words = static_cast<double>(of.seed_size());
  if (poly == nullptr) return 4 + (of.get_if<matrix_family<>>() != nullptr ? 1 : 20) * words;
  return poly->field().degree() == 64 ? words : 2 * words;
}

void evaluate(const generator_ref& h, const std::uint64_t* keys, std::size_t count,
              std::uint64_t* values) {
  if (const auto* poly = h.family.get_if<polynomial_family<>>()) {
    const std::span seed(h.seed, poly->seed_size());
    if (const binary_field* binary = poly->field().binary()) {
      return HWY_DYNAMIC_DISPATCH(binary_horner)(*binary, seed, keys, count, values);
    }
    if (poly->field().order() == mersenne61)
      return HWY_DYNAMIC_DISPATCH(mersenne_horner)(seed, keys, count, values);
  }
  h.family.visit([&](const auto typed) {
    for (std::size_t i = 0; i < count; ++i) values[i] = typed(h.seed, keys[i]);
  });
}

}  // namespace kwise::detail::simd
#endif
