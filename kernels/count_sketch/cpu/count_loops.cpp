// These are plain loops, which the compiler vectorizes for each target. A scattered write would
// prevent that, so each has a loop of its own.
#include "kernels/count_sketch/cpu/count_loops.hpp"

#include <bit>

#include "kernels/runtime/aligned.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/count_sketch/cpu/count_loops.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

/// Returns the largest magnitude. Only a double's exponent matters, so its low half is not
/// compared.
template <class Word>
std::uint64_t largest_of(const char* bytes, std::uint64_t count) {
  constexpr unsigned low_bits = sizeof(Word) == 8 ? 32 : 0;
  constexpr Word without_sign = std::numeric_limits<Word>::max() / 2;
  std::int32_t largest = 0;
  for (std::uint64_t i = 0; i < count; ++i) {
    Word word = 0;
    std::memcpy(&word, bytes + i * sizeof word, sizeof word);
    const auto size = static_cast<std::int32_t>((word & without_sign) >> low_bits);
    largest = size > largest ? size : largest;
  }
  return static_cast<std::uint64_t>(largest) << low_bits;
}

std::uint64_t largest_of_reals(number_view reals) {
  const auto* const bytes = static_cast<const char*>(reals.data);
  if (reals.bits == 16) return largest_of<std::uint16_t>(bytes, reals.size);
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

/// The weights are read in bursts, which the hardware's prefetcher would follow too late.
HWY_INLINE void prefetch_weights(const count_job& job, std::uint64_t first, std::size_t count) {
  const std::size_t bytes = job.weights.bits / 8;
  for (std::size_t at = first * bytes; at < std::min(first + count, job.weights.size) * bytes;
       at += 64)
    __builtin_prefetch(static_cast<const char*>(job.weights.data) + at);
}

template <class Limbs>
void add_limbs(Limbs limbs_of, const count_job& job, std::uint64_t first,
               std::span<const std::uint64_t> hashes, std::int64_t* sums) {
  // A batch's counters and terms stay in the first-level cache between the loops.
  constexpr std::size_t batch = 128;
  std::uint64_t counters[batch];
  std::int64_t terms[batch][Limbs::limbs];
  for (std::size_t done = 0; done < hashes.size(); done += batch) {
    const std::size_t count = std::min(batch, hashes.size() - done);
    const std::uint64_t* const own = hashes.data() + done;
    prefetch_weights(job, first + done + 2 * batch, batch);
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

/// Does what `add_limbs` does, where several keys share each weight. A weight is converted once,
/// and each of its keys then picks it or its negative.
template <class Limbs>
void spread_limbs(Limbs limbs_of, const count_job& job, std::uint64_t first,
                  std::span<const std::uint64_t> hashes, std::int64_t* sums) {
  constexpr std::size_t least_keys = 256;
  const std::size_t nonzeros = job.nonzeros;
  const auto block_width = static_cast<std::uint32_t>(job.width / nonzeros);
  const std::size_t batch = divide_up(least_keys, nonzeros);
  // A key's route has its counter in the low half, and the index of its term in the high half.
  const auto base_routes = allocate_aligned<std::uint64_t>(batch * nonzeros);
  for (std::size_t weight = 0; weight < batch; ++weight) {
    for (std::size_t block = 0; block < nonzeros; ++block)
      base_routes[weight * nonzeros + block] = 2 * weight << 32 | block * block_width;
  }
  const auto all_routes = allocate_aligned<std::uint64_t>(batch * nonzeros);
  std::uint64_t* HWY_RESTRICT const routes = all_routes.get();
  alignas(64) std::int64_t terms[2 * least_keys][Limbs::limbs];
  const std::size_t weights = hashes.size() / nonzeros;
  for (std::size_t done = 0; done < weights; done += batch) {
    const std::size_t count = std::min(batch, weights - done);
    const std::size_t keys = count * nonzeros;
    const std::uint64_t* const own = hashes.data() + done * nonzeros;
    prefetch_weights(job, first + done + 2 * batch, batch);
    for (std::size_t i = 0; i < count; ++i) {
      std::int64_t parts[Limbs::limbs];
      limbs_of(first + done + i, parts);
      for (unsigned limb = 0; limb < Limbs::limbs; ++limb) {
        terms[2 * i][limb] = parts[limb];
        terms[2 * i + 1][limb] = -parts[limb];
      }
    }
    const auto route = [&, base = base_routes.get()](std::size_t i, std::uint64_t counter) {
      routes[i] = base[i] + counter + ((own[i] & 1) << 32);
    };
    if (std::has_single_bit(block_width)) {
      // The counter is then the highest bits of the hash, which takes no product.
      const int shift = 63 - std::countr_zero(block_width);
      for (std::size_t i = 0; i < keys; ++i) route(i, own[i] >> 1 >> shift);
    } else {
      find_counters(own, keys, block_width, routes);
      for (std::size_t i = 0; i < keys; ++i) route(i, routes[i]);
    }
#pragma GCC unroll 8
    for (std::size_t i = 0; i < keys; ++i) {
      for (unsigned limb = 0; limb < Limbs::limbs; ++limb)
        sums[(routes[i] & low_mask(32)) * Limbs::limbs + limb] += terms[routes[i] >> 32][limb];
    }
  }
}

void add_any_weights(const count_job& job, std::uint64_t first,
                     std::span<const std::uint64_t> hashes, std::int64_t* sums) {
  if (job.weights.kind != number_view::type::real)
    return with_limbs(job,
                      [&](const auto& limbs_of) { add_limbs(limbs_of, job, first, hashes, sums); });
  with_format(job.weight_format(), [&]<class Format>(Format) {
    const real_limbs<Format> limbs_of{job.weights.data, job.format};
    job.nonzeros == 1 ? add_limbs(limbs_of, job, first, hashes, sums)
                      : spread_limbs(limbs_of, job, first, hashes, sums);
  });
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {

HWY_EXPORT(largest_of_reals);
HWY_EXPORT(add_any_weights);

std::uint64_t largest_real(number_view reals) {
  return HWY_DYNAMIC_DISPATCH(largest_of_reals)(reals);
}

void add_weights(const count_job& job, std::uint64_t first, std::span<const std::uint64_t> hashes,
                 std::int64_t* sums) {
  HWY_DYNAMIC_DISPATCH(add_any_weights)(job, first, hashes, sums);
}

}  // namespace kwise::detail::simd
#endif
