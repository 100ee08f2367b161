// Finishes the values that a method has made, by mixing them or by turning them into reals.
#include "kernels/generate/cpu/methods.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/generate/cpu/finish.cpp"
#include <hwy/foreach_target.h>

#include "kernels/generate/cpu/carryless-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

/// Computes `mix`, whose two rounds each take one product of 32-bit halves.
void mix_in_lanes(std::uint64_t* values, std::size_t count) {
  constexpr word_tag d;
  const words multiplier = hn::Set(d, mix_multiplier);
  std::size_t i = 0;
  for (; i + hn::Lanes(d) <= count; i += hn::Lanes(d)) {
    // Between the rounds, each half of a value lies in the low half of a lane.
    const words value = hn::LoadU(d, values + i);
    const words first = half_product(value, multiplier);
    const words second = half_product(hn::ShiftRight<32>(first ^ value), multiplier);
    const words low = hn::ShiftRight<32>(second) ^ (first & hn::Set(d, low_mask(32)));
    hn::StoreU(hn::ShiftLeft<32>(second) | low, d, values + i);
  }
  for (; i < count; ++i) values[i] = mix(values[i]);
}

/// A uniform real is the value's highest 24 or 53 bits, divided by 2^24 or 2^53.
void reals_in_lanes(const std::uint64_t* values, unsigned to_top, value_view reals) {
  // Before AVX-512, only signed integers have vector instructions that convert them.
  if (reals.bits == 32) {
    for (std::size_t i = 0; i < reals.size; ++i)
      static_cast<float*>(reals.data)[i] =
          static_cast<float>(static_cast<std::int32_t>(values[i] << to_top >> 40)) * 0x1p-24F;
  } else {
    for (std::size_t i = 0; i < reals.size; ++i)
      static_cast<double*>(reals.data)[i] =
          static_cast<double>(static_cast<std::int64_t>(values[i] << to_top >> 11)) * 0x1p-53;
  }
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
#include "kernels/runtime/aligned.hpp"

namespace kwise::detail::simd {

HWY_EXPORT(mix_in_lanes);
HWY_EXPORT(reals_in_lanes);

void mix_values(std::uint64_t* values, std::size_t count) {
  HWY_DYNAMIC_DISPATCH(mix_in_lanes)(values, count);
}

void make_finished_rows(const table_job& job) {
  // A tile must stay in cache until it is finished, and must repay a start that grows with k.
  constexpr std::uint64_t cached_values = 1U << 14;
  constexpr std::uint64_t values_per_seed_word = 16;
  const std::uint64_t tile = std::max(cached_values, values_per_seed_word * job.of.seed_size());
  const std::uint64_t length = std::min(job.positions.count, tile);
  const std::uint64_t height = std::min(job.rows.count, tile / length);
  workspace memory(job.as_reals ? 8 * length * height : 0);
  for (std::uint64_t row = 0; row < job.rows.count; row += height) {
    for (std::uint64_t done = 0; done < job.positions.count; done += length) {
      const table_job part = job.some_rows(row, std::min(height, job.rows.count - row))
                                 .some_columns(done, std::min(length, job.positions.count - done));
      table_job words = part;
      if (job.as_reals) {
        words.values = memory.get<char>();
        words.bits = 64;
        words.pitch = words.row_bytes();
      }
      make_rows(words);
      for (std::uint64_t i = 0; i < part.rows.count; ++i) {
        auto* const values = static_cast<std::uint64_t*>(words.row(i).data);
        if (job.is_mixed) mix_values(values, part.positions.count);
        if (!job.as_reals) continue;
        HWY_DYNAMIC_DISPATCH(reals_in_lanes)
        (values, 64 - bit_width(job.of.max_value()), part.row(i));
      }
    }
  }
}

}  // namespace kwise::detail::simd
#endif
