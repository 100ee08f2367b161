#pragma once

#include "kernels/generate/cuda/primitives.hpp"
#include "kernels/runtime/cuda/launch.cuh"

// How a block applies noise. The kernels take any source of values, so that a benchmark can put
// another generator in. A tile has block_threads << StepBits values, and begins at position
// `first`. `source.for_each<StepBits>(first, visit)` calls visit(offset, value) for each multiple
// of block_threads in the tile, with the value at first + offset + threadIdx.x.
namespace kwise::detail::gpu {

/// Walks `poly-mixed` with k = 4, or the `poly` beneath it. Both use the tables of the former.
template <bool IsMixed>
struct walked_source {
  using family_type =
      std::conditional_t<IsMixed, mixed_polynomial_family<4>, polynomial_family<gf2<64>, 4>>;
  static constexpr unsigned degree = 2;  // A cubic is quadratic in the bits of its position.

  template <unsigned StepBits, class Visit>
  __device__ __forceinline__ void for_each(std::uint64_t first, const Visit& visit) const {
    using walk = block_walk<lowest_bit(block_threads), StepBits, degree>;
    unsigned offset = 0;
    auto take = [&](std::uint64_t, std::uint64_t value) {
      visit(offset, value);
      offset += block_threads;
    };
    walk::template visit_tile<mixing<family_type>>(h, first, take);
  }

  prepared<mixed_polynomial<4>> h;
};

/// The two values of StepBits that a kernel is compiled for. Long tiles repay the start of a walk,
/// and short ones leave a small array enough blocks.
struct tile_steps {
  unsigned short_bits;
  unsigned long_bits;
};
inline constexpr tile_steps sign_steps{0, 4};
inline constexpr tile_steps rounding_steps{2, 5};

/// The elements that a block takes. Tiles are aligned to the numbers of the elements, so the array
/// may begin or end inside one.
struct tile_part {
  __device__ tile_part(range elements, unsigned tile_size) {
    first = (elements.first / tile_size + blockIdx.x) * tile_size;
    begin = blockIdx.x == 0 ? static_cast<unsigned>(elements.first - first) : 0;
    index = first + begin - elements.first;
    count = static_cast<unsigned>(min(elements.count - index, std::uint64_t{tile_size - begin}));
  }

  std::uint64_t first;  ///< The number of the tile's first element.
  unsigned begin;       ///< The place in the tile of the block's first element.
  std::uint64_t index;  ///< The place in the array of the block's first element.
  unsigned count;
};

/// Adds `scale` to each element i, or subtracts it if bit `begin + i` of the signs is 1. Threads
/// take chunks, which are 16 aligned bytes that one instruction loads or stores.
template <class Format>
__device__ __forceinline__ void add_signs_from(const unsigned* signs, unsigned begin, double scale,
                                               typename Format::word* x, unsigned count) {
  using word = typename Format::word;
  constexpr unsigned chunk_bytes = 16;
  constexpr unsigned chunk_words = chunk_bytes / sizeof(word);
  // A thread loads this many chunks before it stores any, which hides the latency of memory.
  constexpr unsigned batch = 4;
  struct alignas(chunk_bytes) chunk {
    word words[chunk_words];
  };
  const auto term = static_cast<typename Format::real>(scale);

  // The elements before the first chunk and after the last get a thread each.
  const unsigned head =
      min(count, (0 - static_cast<unsigned>(reinterpret_cast<std::uintptr_t>(x))) % chunk_bytes /
                     unsigned{sizeof(word)});
  const unsigned chunks = (count - head) / chunk_words;
  if (const unsigned i = threadIdx.x < head ? threadIdx.x : threadIdx.x + chunks * chunk_words;
      i < count)
    x[i] =
        Format::plus(x[i], (signs[(begin + i) / 32] >> (begin + i) % 32 & 1) != 0 ? -term : term);

  const unsigned bit = begin + head + threadIdx.x * chunk_words;
  const unsigned* own_signs = signs + bit / 32;
  chunk* own = reinterpret_cast<chunk*>(x + head) + threadIdx.x;
  const auto add_chunks = [&]<unsigned Count>() {
    uint4 loaded[Count];
#pragma unroll
    for (unsigned k = 0; k < Count; ++k)
      loaded[k] = *reinterpret_cast<const uint4*>(own + k * block_threads);
#pragma unroll
    for (unsigned k = 0; k < Count;
         ++k, own += block_threads, own_signs += block_threads * chunk_words / 32) {
      const unsigned bits = __funnelshift_r(own_signs[0], own_signs[1], bit);
      auto sums = same_bits<chunk>(loaded[k]);
#pragma unroll
      for (unsigned j = 0; j < chunk_words; ++j)
        sums.words[j] = Format::plus(sums.words[j], (bits >> j & 1) != 0 ? -term : term);
      *reinterpret_cast<uint4*>(own) = same_bits<uint4>(sums);
    }
  };
  unsigned next = threadIdx.x;
#pragma unroll 1
  for (; next + (batch - 1) * block_threads < chunks; next += batch * block_threads)
    add_chunks.template operator()<batch>();
#pragma unroll 1
  for (; next < chunks; next += block_threads) add_chunks.template operator()<1>();
}

/// A value serves 64 elements, which several threads hold, so values go through shared memory.
template <unsigned StepBits, class Source>
__device__ __forceinline__ void add_tile_of_signs(const Source& source, range elements,
                                                  double scale, void* x, real_format format) {
  constexpr unsigned values = block_threads << StepBits;
  __shared__ std::uint64_t signs[values + 1];
  const tile_part part(elements, signs_per_value * values);
  if (threadIdx.x == 0) signs[values] = 0;
  source.template for_each<StepBits>(
      part.first / signs_per_value,
      [own = signs + threadIdx.x](unsigned offset, std::uint64_t value) { own[offset] = value; });
  __syncthreads();
  with_format(format, [&]<class Format>(Format) {
    add_signs_from<Format>(reinterpret_cast<const unsigned*>(signs), part.begin, scale,
                           static_cast<typename Format::word*>(x) + part.index, part.count);
  });
}

/// A value serves four elements. If the tile is whole and both arrays are aligned for it, the
/// thread that made a value rounds all four, with one load and one store.
template <unsigned StepBits, class Source>
__device__ __forceinline__ void round_tile(const Source& source, range elements,
                                           const float* floats, std::uint16_t* rounded) {
  constexpr unsigned tile_size = roundings_per_value * block_threads << StepBits;
  const tile_part part(elements, tile_size);
  const float* const from = floats + part.index;
  std::uint16_t* const to = rounded + part.index;
  const std::uint64_t position = part.first / roundings_per_value;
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
  // Otherwise each element has a thread, which fetches its 16 bits from the lane that made them.
  source.template for_each<StepBits>(position, [&](unsigned offset, std::uint64_t value) {
#pragma unroll
    for (unsigned j = 0; j < roundings_per_value; ++j) {
      const unsigned i =
          (offset + threadIdx.x - lane()) * roundings_per_value + 32 * j + lane() - part.begin;
      const std::uint64_t theirs = __shfl_sync(~0U, value, 8 * j + lane() / 4);
      const auto noise = static_cast<std::uint16_t>(theirs >> lane() % 4 * 16);
      if (i < part.count)
        to[i] = static_cast<std::uint16_t>(with_noise(__ldg(from + i), noise) >> 16);
    }
  });
}

}  // namespace kwise::detail::gpu
