// The sum over seeds. A tile of each seed's values is made in the cache, and the weights are summed
// in vector registers. The array is then read and written once, however many seeds there are.
#include <numeric>

#include "kernels/generate/cpu/primitives.hpp"
#include "kernels/runtime/threads.hpp"

#ifndef KWISE_SIGN_SUM_TILE
#define KWISE_SIGN_SUM_TILE
namespace kwise::detail::simd {

/// The memory in which one thread sums a tile. It stays in the second cache.
struct sum_tile {
  /// A tile is long enough to repay the start of each seed's walk.
  static constexpr std::size_t positions = 1024;
  static constexpr std::size_t elements = positions * signs_per_value;
  /// The values of this many seeds are made at a time.
  static constexpr std::size_t seeds = 32;
  /// A spare cache line between the rows keeps them from evicting each other.
  static constexpr std::size_t pitch = positions + 8;

  /// These are the seeds' values, and afterwards the noise for rounding.
  std::uint64_t values[seeds * pitch];
  static_assert(seeds * pitch >= elements / roundings_per_value);
  alignas(64) char sums[elements * sizeof(std::uint64_t)];
};

}  // namespace kwise::detail::simd
#endif

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/generate/cpu/sign_sum.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

/// Subtracts each seed's step from the 64 sums whose bits are set in its value.
template <class Sum>
HWY_INLINE void subtract_where_set(const std::uint64_t* values, std::span<const Sum> steps,
                                   Sum* sums) {
  const hn::ScalableTag<Sum> d;
  constexpr unsigned lanes = hn::MaxLanes(d);
  constexpr unsigned vectors = signs_per_value / lanes;
  decltype(hn::Zero(d)) held[vectors];
#pragma GCC unroll 16
  for (unsigned v = 0; v < vectors; ++v) held[v] = hn::LoadU(d, sums + v * lanes);
  for (const Sum step : steps) {
#pragma GCC unroll 16
    for (unsigned v = 0; v < vectors; ++v) {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
      // The bits go straight to a mask register, under which one instruction subtracts.
      const std::uint64_t bits = *values >> v * lanes;
      const auto is_set = hn::LoadMaskBits(d, reinterpret_cast<const std::uint8_t*>(&bits));
      held[v] = hn::IfThenElse(is_set, held[v] - hn::Set(d, step), held[v]);
#else
      // Several vectors test the same bits, so they share one broadcast.
      constexpr unsigned lane_bits = 8 * sizeof(Sum);
      const unsigned place = v * lanes % lane_bits;
      const auto bits = hn::Set(d, static_cast<Sum>(*values >> (v * lanes - place)));
      const auto is_set = hn::TestBit(bits, hn::Set(d, Sum{1} << place) << hn::Iota(d, 0));
      held[v] = held[v] - hn::IfThenElseZero(is_set, hn::Set(d, step));
#endif
    }
    values += sum_tile::pitch;
  }
#pragma GCC unroll 16
  for (unsigned v = 0; v < vectors; ++v) hn::StoreU(held[v], d, sums + v * lanes);
}

/// Writes the signed sum of the weights for all 64 elements of each of the job's positions.
template <class Sum>
void sum_weights(const sign_sum_job& job, const generate_backend& generator, std::uint64_t* values,
                 Sum* sums) {
  constexpr std::size_t batch = sum_tile::seeds;
  const range positions = positions_of(job.elements, signs_per_value);
  constexpr std::size_t cache_line_bytes = 64;
  const char* const array = static_cast<const char*>(job.from);
  const std::size_t bytes_per_position = bytes_for(signs_per_value, bits_of(job.format));
  const std::size_t last_byte = bytes_for(job.elements.count, bits_of(job.format)) - 1;
  // All signs start positive, and a negative one takes its weight off twice.
  std::fill_n(sums, positions.count * signs_per_value,
              static_cast<Sum>(std::reduce(job.weights.begin(), job.weights.end())));
  for (std::size_t done = 0; done < job.weights.size(); done += batch) {
    const std::size_t count = std::min(batch, job.weights.size() - done);
    generator.table({job.of,
                     job.seeds + done * job.of.seed_size(),
                     {0, count},
                     positions,
                     reinterpret_cast<char*>(values),
                     64,
                     8 * sum_tile::pitch});
    Sum steps[batch];
    for (std::size_t i = 0; i < count; ++i) steps[i] = static_cast<Sum>(2 * job.weights[done + i]);
    for (std::size_t i = 0; i < positions.count; ++i) {
      // The array arrives in the second cache while its sums are made.
      for (std::size_t line = 0; line < bytes_per_position; line += cache_line_bytes)
        __builtin_prefetch(array + std::min(i * bytes_per_position + line, last_byte), 0, 2);
      subtract_where_set<Sum>(values + i, {steps, count}, sums + i * signs_per_value);
    }
  }
}

/// Replaces each element by change(its bits, its index). The array need not be aligned.
template <class Word, class Change>
HWY_INLINE void change_each(char* HWY_RESTRICT array, std::uint64_t count, const Change& change) {
  for (std::uint64_t i = 0; i < count; ++i) {
    Word bits = 0;
    std::memcpy(&bits, array + i * sizeof bits, sizeof bits);
    bits = change(bits, i);
    std::memcpy(array + i * sizeof bits, &bits, sizeof bits);
  }
}

template <class Format>
void add_sums_as(const sign_sum_job& job, const generate_backend& generator, sum_tile& tile) {
  using word = typename Format::word;
  using sum = weight_sum<Format>;
  const auto [first, count] = job.elements;
  sum* const all_sums = reinterpret_cast<sum*>(tile.sums);
  sum_weights(job, generator, tile.values, all_sums);
  const sum* const sums = all_sums + first % signs_per_value;
  const auto scale = static_cast<typename Format::real>(job.weight_scale);
  // The compiler vectorizes a loop over one array, but not one over two that may be the same.
  if (job.to != job.from) std::memcpy(job.to, job.from, count * sizeof(word));
  char* const array = static_cast<char*>(job.to);

  if constexpr (std::is_same_v<Format, bfloat16_format>) {
    if (job.rounding != nullptr) {
      const range positions = positions_of(job.elements, roundings_per_value);
      char* const values = reinterpret_cast<char*>(tile.values);
      generator.table({job.rounding->family, job.rounding->seed, {0, 1}, positions, values, 64});
      const char* const parts = values + 2 * (first % roundings_per_value);
      return change_each<word>(array, count, [=](word bits, std::uint64_t i) HWY_ATTR {
        std::uint16_t noise = 0;
        std::memcpy(&noise, parts + 2 * i, sizeof noise);
        return Format::plus_stochastic(bits, term_of(sums[i], scale), noise);
      });
    }
  }
  change_each<word>(array, count, [=](word bits, std::uint64_t i) HWY_ATTR {
    return Format::plus(bits, term_of(sums[i], scale));
  });
}

void add_tile_of_sums(const sign_sum_job& job, const generate_backend& generator, sum_tile& tile) {
  with_format(job.format,
              [&]<class Format>(Format) HWY_ATTR { add_sums_as<Format>(job, generator, tile); });
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {

HWY_EXPORT(add_tile_of_sums);

void add_sign_sum(const sign_sum_job& job, unsigned threads) {
  const auto one_thread = generate_backend::on_cpu(1);
  const range tiles = positions_of(job.elements, sum_tile::elements);
  // A worker keeps its memory, since the system would fault in fresh pages for each tile.
  std::vector<std::unique_ptr<sum_tile>> memory(threads);
  for_each_piece(threads, tiles.count, [&](std::uint64_t tile, unsigned worker) {
    if (!memory[worker]) memory[worker] = std::make_unique_for_overwrite<sum_tile>();
    const range positions{(tiles.first + tile) * sum_tile::positions, sum_tile::positions};
    HWY_DYNAMIC_DISPATCH(add_tile_of_sums)
    (job.at_positions(positions), *one_thread, *memory[worker]);
  });
}

}  // namespace kwise::detail::simd
#endif
