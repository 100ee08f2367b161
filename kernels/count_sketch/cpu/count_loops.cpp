// These are plain loops, which the compiler vectorizes for each target. A scattered write would
// prevent that, so each has a loop of its own.
#include "kernels/count_sketch/cpu/count_loops.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/count_sketch/cpu/count_loops.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

/// Returns the largest magnitude. Only its exponent matters, so only the high 32 bits are compared.
template <class Word>
std::uint64_t largest_of(const char* bytes, std::uint64_t count) {
  constexpr unsigned low_bits = 8 * sizeof(Word) - 32;
  std::int32_t largest = 0;
  for (std::uint64_t i = 0; i < count; ++i) {
    Word word = 0;
    std::memcpy(&word, bytes + i * sizeof word, sizeof word);
    const auto size = static_cast<std::int32_t>(word >> low_bits & 0x7FFFFFFF);
    largest = size > largest ? size : largest;
  }
  return static_cast<std::uint64_t>(largest) << low_bits;
}

std::uint64_t largest_of_reals(number_view reals) {
  const auto* const bytes = static_cast<const char*>(reals.data);
  return reals.bits == 32 ? largest_of<std::uint32_t>(bytes, reals.size)
                          : largest_of<std::uint64_t>(bytes, reals.size);
}

/// Applies `counter_of` to each hash. It is vectorized by hand, because the compiler would use
/// 64-bit products where 32-bit ones are enough.
HWY_INLINE void find_counters(const std::uint64_t* hashes, std::size_t count, std::uint32_t width,
                              std::uint64_t* counters) {
  std::size_t i = 0;
#if HWY_TARGET != HWY_SCALAR
  namespace hn = hwy::HWY_NAMESPACE;
  const hn::ScalableTag<std::uint64_t> d;
  const hn::Repartition<std::uint32_t, decltype(d)> halves;
  for (; i + hn::Lanes(d) <= count; i += hn::Lanes(d)) {
    const auto hash = hn::AndNot(hn::Set(d, 1), hn::LoadU(d, hashes + i));
    const auto low = hn::MulEven(hn::BitCast(halves, hash), hn::Set(halves, width));
    const auto high =
        hn::MulEven(hn::BitCast(halves, hn::ShiftRight<32>(hash)), hn::Set(halves, width));
    hn::StoreU(hn::ShiftRight<32>(high + hn::ShiftRight<32>(low)), d, counters + i);
  }
#endif
  for (; i < count; ++i) counters[i] = counter_of(hashes[i], width);
}

template <class Limbs>
void add_limbs(Limbs limbs_of, const count_job& job, std::uint64_t first,
               std::span<const std::uint64_t> hashes, std::int64_t* sums) {
  // A batch's counters and terms stay in the first-level cache between the loops.
  constexpr std::size_t batch = 128;
  const std::size_t bytes = job.weights.bits / 8;
  std::uint64_t counters[batch];
  std::int64_t terms[batch][Limbs::limbs];
  for (std::size_t done = 0; done < hashes.size(); done += batch) {
    const std::size_t count = std::min(batch, hashes.size() - done);
    const std::uint64_t* const own = hashes.data() + done;
    // The weights are read in bursts, which a prefetcher would follow too late.
    const std::size_t later = (first + done + 2 * batch) * bytes;
    for (std::size_t at = later; at < std::min(later + batch * bytes, job.weights.size * bytes);
         at += 64)
      __builtin_prefetch(static_cast<const char*>(job.weights.data) + at);
    find_counters(own, count, job.width, counters);
    for (std::size_t i = 0; i < count; ++i) {
      std::int64_t parts[Limbs::limbs];
      limbs_of(first + done + i, parts);
      const std::int64_t negative = -static_cast<std::int64_t>(own[i] & 1);
      for (unsigned limb = 0; limb < Limbs::limbs; ++limb)
        terms[i][limb] = (parts[limb] ^ negative) - negative;
    }
#pragma GCC unroll 4
    for (std::size_t i = 0; i < count; ++i) {
      for (unsigned limb = 0; limb < Limbs::limbs; ++limb)
        sums[counters[i] * Limbs::limbs + limb] += terms[i][limb];
    }
  }
}

void add_any_weights(const count_job& job, std::uint64_t first,
                     std::span<const std::uint64_t> hashes, std::int64_t* sums) {
  with_limbs(job, [&](const auto& limbs_of) { add_limbs(limbs_of, job, first, hashes, sums); });
}

template <class Real, bool Transposed>
HWY_INLINE void move(Real& tall, Real& sketched, Real sign) {
  if constexpr (Transposed) tall = sign * sketched;
  if constexpr (!Transposed) sketched += sign * tall;
}

template <class Real, bool Transposed>
void move_reals(const projection_job& job, std::uint64_t first,
                std::span<const std::uint64_t> hashes, range counters, range columns) {
  // The start of each row is prefetched this many rows ahead. The hardware follows on from there.
  constexpr std::size_t lookahead = 4;
  constexpr std::size_t prefetched_lines = 8;
  constexpr std::size_t line = 64 / sizeof(Real);
  const strided_matrix tall = job.tall;
  const strided_matrix sketched = job.sketched;
  std::vector<std::uint32_t> targets(hashes.size() + lookahead);
  std::vector<Real> signs(hashes.size());
  for (std::size_t i = 0; i < hashes.size(); ++i) {
    targets[i] = counter_of(hashes[i], job.width);
    signs[i] = static_cast<Real>(to_sign(hashes[i]));
  }
  if (!goes_by_rows(job)) {
    for (std::uint64_t j = columns.first; j < columns.first + columns.count; ++j) {
      for (std::size_t i = 0; i < hashes.size(); ++i)
        move<Real, Transposed>(tall.at<Real>(first + i, j), sketched.at<Real>(targets[i], j),
                               signs[i]);
    }
    return;
  }
  for (std::size_t i = 0; i < hashes.size(); ++i) {
    if (targets[i] - counters.first >= counters.count) continue;
    Real* __restrict const from = &tall.at<Real>(first + i, 0);
    Real* __restrict const to = &sketched.at<Real>(targets[i], 0);
    // The hardware cannot guess the sketch's next rows, and their misses delay its prefetching of
    // the tall matrix too.
    const Real* const later_to = &sketched.at<Real>(targets[i + lookahead], 0);
    const Real* const later_from =
        &tall.at<Real>(first + std::min(i + lookahead, hashes.size() - 1), 0);
    for (std::size_t j = 0; j < std::min<std::size_t>(columns.count, prefetched_lines * line);
         j += line) {
      __builtin_prefetch(later_to + j);
      __builtin_prefetch(later_from + j);
    }
    const Real sign = signs[i];
    for (std::size_t j = 0; j < columns.count; ++j) move<Real, Transposed>(from[j], to[j], sign);
  }
}

void move_any_rows(const projection_job& job, std::uint64_t first,
                   std::span<const std::uint64_t> hashes, range counters, range columns) {
  const auto moves =
      job.bits == 32 ? (job.is_transposed ? move_reals<float, true> : move_reals<float, false>)
                     : (job.is_transposed ? move_reals<double, true> : move_reals<double, false>);
  moves(job, first, hashes, counters, columns);
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {

HWY_EXPORT(largest_of_reals);
HWY_EXPORT(add_any_weights);
HWY_EXPORT(move_any_rows);

std::uint64_t largest_real(number_view reals) {
  return HWY_DYNAMIC_DISPATCH(largest_of_reals)(reals);
}

void add_weights(const count_job& job, std::uint64_t first, std::span<const std::uint64_t> hashes,
                 std::int64_t* sums) {
  HWY_DYNAMIC_DISPATCH(add_any_weights)(job, first, hashes, sums);
}

void move_rows(const projection_job& job, std::uint64_t first,
               std::span<const std::uint64_t> hashes, range counters, range columns) {
  HWY_DYNAMIC_DISPATCH(move_any_rows)(job, first, hashes, counters, columns);
}

}  // namespace kwise::detail::simd
#endif
