#pragma once

#include "kernels/generate/cuda/primitives.hpp"
#include "kernels/runtime/cuda/launch.cuh"

// How a block applies noise, for any source of it, so that a benchmark can put another generator
// in. `source.for_each<StepBits>(first, visit)` calls visit(offset, value) for each multiple of
// block_threads below block_threads << StepBits, with the value at first + offset + threadIdx.x.
namespace kwise::detail::gpu {

/// Has the tables of a prepared `poly-mixed`, but is walked as the `poly` beneath it.
struct cubic : prepared<mixed_polynomial<4>> {
  using base = prepared<mixed_polynomial<4>>;
  using family_type = polynomial_family<gf2<64>, 4>;
  using base::base;
};

template <bool IsMixed>
struct walked_source {
  template <unsigned StepBits, class Visit>
  __device__ __forceinline__ void for_each(std::uint64_t first, const Visit& visit) const {
    using tile = block_tile<bit_width(block_threads) - 1, StepBits, 2>;
    unsigned offset = 0;
    auto take = [&](std::uint64_t, std::uint64_t value) {
      visit(offset, IsMixed ? mix(value) : value);
      offset += block_threads;
    };
    tile::template walk<true>(h, cache_access::top(static_cast<const cubic::base&>(h)), first,
                              take);
  }

  cubic h;
};

/// Long tiles repay the start of a walk, and short ones leave a small array enough blocks.
struct tile_steps {
  unsigned short_bits;
  unsigned long_bits;
};
inline constexpr tile_steps sign_steps{0, 4};
inline constexpr tile_steps rounding_steps{2, 5};

/// The elements that a block takes: those of an aligned tile that are in the array.
struct tile_part {
  __device__ tile_part(range elements, unsigned tile_size) {
    first = (elements.first / tile_size + blockIdx.x) * tile_size;
    begin = blockIdx.x == 0 ? static_cast<unsigned>(elements.first - first) : 0;
    index = first + begin - elements.first;
    count = static_cast<unsigned>(min(elements.count - index, std::uint64_t{tile_size - begin}));
  }

  std::uint64_t first;  ///< the number of the tile's first element
  unsigned begin;       ///< the place in the tile of the first that is in the array
  std::uint64_t index;  ///< and its place in the array
  unsigned count;
};

/// Element i takes bit `begin + i` of the signs. Threads take aligned units of 16 bytes.
template <class Format>
__device__ __forceinline__ void add_signs_from(const unsigned* signs, unsigned begin, double scale,
                                               typename Format::word* x, unsigned count) {
  using word = typename Format::word;
  constexpr unsigned lanes = 16 / sizeof(word);
  constexpr unsigned batch = 4;
  struct alignas(16) unit {
    word words[lanes];
  };
  const auto term = static_cast<typename Format::real>(scale);
  const unsigned head =
      min(count, (0 - static_cast<unsigned>(reinterpret_cast<std::uintptr_t>(x))) % 16 /
                     unsigned{sizeof(word)});
  const unsigned units = (count - head) / lanes;
  if (const unsigned i = threadIdx.x < head ? threadIdx.x : threadIdx.x + units * lanes; i < count)
    x[i] =
        Format::plus(x[i], (signs[(begin + i) / 32] >> (begin + i) % 32 & 1) != 0 ? -term : term);

  const unsigned bit = begin + head + threadIdx.x * lanes;
  const unsigned* own_signs = signs + bit / 32;
  unit* own = reinterpret_cast<unit*>(x + head) + threadIdx.x;
  const auto add_units = [&]<unsigned Count>() {
    uint4 loaded[Count];
#pragma unroll
    for (unsigned k = 0; k < Count; ++k)
      loaded[k] = *reinterpret_cast<const uint4*>(own + k * block_threads);
#pragma unroll
    for (unsigned k = 0; k < Count;
         ++k, own += block_threads, own_signs += block_threads * lanes / 32) {
      const unsigned bits = __funnelshift_r(own_signs[0], own_signs[1], bit);
      auto sums = same_bits<unit>(loaded[k]);
#pragma unroll
      for (unsigned j = 0; j < lanes; ++j)
        sums.words[j] = Format::plus(sums.words[j], (bits >> j & 1) != 0 ? -term : term);
      *reinterpret_cast<uint4*>(own) = same_bits<uint4>(sums);
    }
  };
  unsigned next = threadIdx.x;
#pragma unroll 1
  for (; next + (batch - 1) * block_threads < units; next += batch * block_threads)
    add_units.template operator()<batch>();
#pragma unroll 1
  for (; next < units; next += block_threads) add_units.template operator()<1>();
}

/// A value serves 64 elements, which several threads hold, so values go through shared memory.
template <unsigned StepBits, class Source>
__device__ __forceinline__ void add_tile_of_signs(const Source& source, range elements,
                                                  double scale, void* x, real_format format) {
  constexpr unsigned values = block_threads << StepBits;
  __shared__ std::uint64_t signs[values + 1];
  const tile_part part(elements, signs_a_value * values);
  if (threadIdx.x == 0) signs[values] = 0;
  source.template for_each<StepBits>(
      part.first / signs_a_value,
      [own = signs + threadIdx.x](unsigned offset, std::uint64_t value) { own[offset] = value; });
  __syncthreads();
  with_format(format, [&]<class Format>(Format) {
    add_signs_from<Format>(reinterpret_cast<const unsigned*>(signs), part.begin, scale,
                           static_cast<typename Format::word*>(x) + part.index, part.count);
  });
}

/// A thread rounds the four elements of each of its values: at once if the arrays are aligned as
/// their numbers are.
template <unsigned StepBits, class Source>
__device__ __forceinline__ void round_tile(const Source& source, range elements,
                                           const float* floats, std::uint16_t* rounded) {
  constexpr unsigned tile_size = roundings_a_value * block_threads << StepBits;
  const tile_part part(elements, tile_size);
  const float* const from = floats + part.index;
  std::uint16_t* const to = rounded + part.index;
  const std::uint64_t position = part.first / roundings_a_value;
  if (part.count == tile_size && reinterpret_cast<std::uintptr_t>(from) % 16 == 0 &&
      reinterpret_cast<std::uintptr_t>(to) % 8 == 0) {
    const float4* const own_floats = reinterpret_cast<const float4*>(from) + threadIdx.x;
    uint2* const own_results = reinterpret_cast<uint2*>(to) + threadIdx.x;
    return source.template for_each<StepBits>(position, [&](unsigned offset, std::uint64_t value) {
      const float4 x = __ldg(own_floats + offset);
      const auto pair = [](float low, float high, std::uint32_t noise) {
        return __byte_perm(with_noise(low, noise & 0xFFFF),
                           with_noise(high, __byte_perm(noise, 0, 0x4432)), 0x7632);
      };
      own_results[offset] = {pair(x.x, x.y, static_cast<std::uint32_t>(value)),
                             pair(x.z, x.w, static_cast<std::uint32_t>(value >> 32))};
    });
  }
  // Otherwise each element has a thread, which fetches its piece from the lane that made it.
  source.template for_each<StepBits>(position, [&](unsigned offset, std::uint64_t value) {
#pragma unroll
    for (unsigned j = 0; j < roundings_a_value; ++j) {
      const unsigned i =
          (offset + threadIdx.x - lane()) * roundings_a_value + 32 * j + lane() - part.begin;
      const std::uint64_t theirs = __shfl_sync(~0U, value, 8 * j + lane() / 4);
      const auto noise = static_cast<std::uint16_t>(theirs >> lane() % 4 * 16);
      if (i < part.count)
        to[i] = static_cast<std::uint16_t>(with_noise(__ldg(from + i), noise) >> 16);
    }
  });
}

}  // namespace kwise::detail::gpu
