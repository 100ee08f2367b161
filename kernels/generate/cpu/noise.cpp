// Adds random signs and rounds stochastically. A tile of the generator's values is made in the
// cache, and applied from there. The compiler vectorizes these loops for each target.
#include <array>

#include "kernels/generate/cpu/methods.hpp"
#include "kernels/generate/cpu/primitives.hpp"
#include "kernels/runtime/aligned.hpp"
#include "kernels/runtime/threads.hpp"

#ifndef KWISE_NOISE_CONSTANTS
#define KWISE_NOISE_CONSTANTS
namespace kwise::detail::simd {
/// Rounding mixes this many values at a time, few enough to overlap with its waits for memory.
inline constexpr unsigned mixed_group = 32;
/// A tile's values are followed by this many zeros, because the mixing runs ahead of the rounding.
inline constexpr unsigned spare_values = 3 * mixed_group;
}  // namespace kwise::detail::simd
#endif

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/generate/cpu/noise.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

constexpr unsigned cache_line_bytes = 64;
/// The loops are bound by memory, so they prefetch their input a page ahead.
constexpr unsigned prefetch_bytes = 4096;

/// Element i takes bit `phase + i` of the values.
template <class Format>
void add_signs_as(const std::uint64_t* values, unsigned phase, double scale,
                  const mutable_reals& x) {
  using word = typename Format::word;
  // A group has as many elements as a real has bits, so that its signs fill one lane.
  using real_bits = std::conditional_t<std::is_same_v<typename Format::real, double>, std::uint64_t,
                                       std::uint32_t>;
  constexpr unsigned group = 8 * sizeof(real_bits);
  static constexpr auto masks = [] {
    std::array<real_bits, group> single{};
    for (unsigned j = 0; j < group; ++j) single[j] = real_bits{1} << j;
    return single;
  }();
  const auto term = static_cast<typename Format::real>(scale);
  const auto add_group = [=, all = static_cast<char*>(x.data)](std::uint64_t first,
                                                               unsigned count) HWY_ATTR {
    const std::uint64_t bit = phase + first;
    const auto signs =
        static_cast<real_bits>(shift_right({values[bit / 64], values[bit / 64 + 1]}, bit % 64));
    char* const part = all + first * sizeof(word);
#pragma GCC unroll 1
    for (unsigned j = 0; j < count; ++j) {
      word bits = 0;
      std::memcpy(&bits, part + j * sizeof bits, sizeof bits);
      bits = Format::plus(bits, (signs & masks[j]) != 0 ? -term : term);
      std::memcpy(part + j * sizeof bits, &bits, sizeof bits);
    }
  };
  const std::uint64_t whole = x.size / group * group;
  for (std::uint64_t first = 0; first < whole; first += group) {
    const char* const ahead = static_cast<char*>(x.data) +
                              std::min(first + prefetch_bytes / sizeof(word), whole) * sizeof(word);
    for (unsigned line = 0; line < group * sizeof(word); line += cache_line_bytes)
      __builtin_prefetch(ahead + line, 1);
    add_group(first, group);
  }
  if (whole != x.size) add_group(whole, static_cast<unsigned>(x.size - whole));
}

void add_tile_of_signs(const std::uint64_t* values, unsigned phase, double scale,
                       const mutable_reals& x) {
  with_format(x.format, [&]<class Format>(Format)
                            HWY_ATTR { add_signs_as<Format>(values, phase, scale, x); });
}

/// Mixes as it goes, so that the arithmetic overlaps the wait for memory.
void round_tile(std::uint64_t* values, unsigned phase, bool mixes, const float* HWY_RESTRICT floats,
                std::uint64_t count, std::uint16_t* HWY_RESTRICT rounded) {
  constexpr unsigned group = roundings_per_value * mixed_group;
  constexpr unsigned lookahead = prefetch_bytes / sizeof(float);
  constexpr unsigned floats_per_line = cache_line_bytes / sizeof(float);
  const char* const pieces = reinterpret_cast<const char*>(values) + 2 * phase;
  const auto round_group = [&](std::uint64_t first, std::uint64_t size) HWY_ATTR {
    // The mixing stays two groups ahead, since a load stalls if it straddles unfinished stores.
    if (mixes) mix_values(values + first / roundings_per_value + 2 * mixed_group, mixed_group);
    for (std::uint64_t i = first; i < first + size; ++i) {
      std::uint16_t noise = 0;
      std::memcpy(&noise, pieces + 2 * i, sizeof noise);
      const auto bits =
          static_cast<std::uint16_t>(with_noise(real_at<float_format>(floats, i), noise) >> 16);
      std::memcpy(reinterpret_cast<char*>(rounded) + i * sizeof bits, &bits, sizeof bits);
    }
  };
  if (mixes) mix_values(values, 2 * mixed_group);
  const std::uint64_t whole = count / group * group;
  for (std::uint64_t first = 0; first < whole; first += group) {
    for (unsigned line = 0; line < group && first + lookahead < whole;
         line += 2 * floats_per_line) {
      __builtin_prefetch(floats + first + lookahead + line);
      __builtin_prefetch(floats + first + lookahead + line + floats_per_line);
      __builtin_prefetch(rounded + first + lookahead + line, 1);
    }
    round_group(first, group);
  }
  round_group(whole, count - whole);
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {

HWY_EXPORT(add_tile_of_signs);
HWY_EXPORT(round_tile);

namespace {

/// Calls apply(values, index, count) for each tile of the elements, of which `per_value` share one
/// value. A tile's length is a multiple of that, so every tile starts at the same part of a value.
template <class Apply>
void for_each_tile(const generator_ref& h, range elements, unsigned per_value, unsigned threads,
                   const Apply& apply) {
  // A tile's values take 32 KB for signs and 64 KB for roundings, which stay in cache.
  constexpr std::uint64_t signs_per_tile = 1U << 18;
  constexpr std::uint64_t roundings_per_tile = 1U << 15;
  const auto one_thread = generate_backend::on_cpu(1);
  const std::uint64_t length = per_value == signs_per_value ? signs_per_tile : roundings_per_tile;
  for_each_piece(threads, divide_up(elements.count, length), [&](std::uint64_t tile, unsigned) {
    const std::uint64_t count = std::min(length, elements.count - tile * length);
    const range positions = positions_of({elements.first + tile * length, count}, per_value);
    workspace memory(8 * (positions.count + spare_values));
    one_thread->table({h.family, h.seed, {0, 1}, positions, memory.get<char>(), 64});
    std::fill_n(memory.get<std::uint64_t>() + positions.count, spare_values, 0);
    apply(memory.get<std::uint64_t>(), tile * length, count);
  });
}

}  // namespace

void add_signs(const signs_job& job, unsigned threads) {
  for_each_tile(job.h, {job.first, job.x.size}, signs_per_value, threads,
                [&](const std::uint64_t* values, std::uint64_t index, std::uint64_t count) {
                  const mutable_reals part(
                      static_cast<char*>(job.x.data) + bytes_for(index, bits_of(job.x.format)),
                      count, job.x.format);
                  HWY_DYNAMIC_DISPATCH(add_tile_of_signs)
                  (values, job.first % signs_per_value, job.scale, part);
                });
}

void round_stochastic(const rounding_job& job, unsigned threads) {
  const std::optional<family> linear = unmixed(job.h.family);
  for_each_tile({linear.value_or(job.h.family), job.h.seed}, job.elements, roundings_per_value,
                threads, [&](std::uint64_t* values, std::uint64_t index, std::uint64_t count) {
                  HWY_DYNAMIC_DISPATCH(round_tile)
                  (values, job.elements.first % roundings_per_value, linear.has_value(),
                   job.floats + index, count, job.rounded + index);
                });
}

}  // namespace kwise::detail::simd
#endif
