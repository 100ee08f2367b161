// Where the noise comes from. A block walks `poly` and `poly-mixed` up to k = 4 itself. Any other
// family goes through the table engine and scratch memory.
#include "kernels/generate/cuda/noise.cuh"

namespace kwise::detail::gpu {
namespace {

/// Reads values that are already in memory. Positions outside the list get 0.
struct listed_source {
  template <unsigned StepBits, class Visit>
  __device__ __forceinline__ void for_each(std::uint64_t first, const Visit& visit) const {
#pragma unroll 1
    for (unsigned offset = 0; offset < block_threads << StepBits; offset += block_threads) {
      const std::uint64_t i = first + offset + threadIdx.x - positions.first;
      visit(offset, i < positions.count ? values[i] : 0);
    }
  }

  const std::uint64_t* values;
  range positions;
};

template <unsigned StepBits, class Source>
__global__ void __launch_bounds__(block_threads)
    add_signs_in_tiles(const __grid_constant__ Source source, range elements, double scale, void* x,
                       real_format format) {
  add_tile_of_signs<StepBits>(source, elements, scale, x, format);
}

template <unsigned StepBits, class Source>
__global__ void __launch_bounds__(block_threads)
    round_in_tiles(const __grid_constant__ Source source, range elements, const float* floats,
                   std::uint16_t* rounded) {
  round_tile<StepBits>(source, elements, floats, rounded);
}

/// Cuts the elements into parts, and calls launch(source, done, count) for each. The part has
/// `count` elements, and `done` elements come before it.
template <class Launch>
void with_sources(const generator_ref& h, range elements, unsigned elements_per_value,
                  cudaStream_t stream, const Launch& launch) {
  const std::optional<family> linear = unmixed(h.family);
  if (is_polynomial_over<gf2<64>>(linear.value_or(h.family)) && h.family.seed_size() <= 4) {
    // A smaller k is a cubic whose highest coefficients are 0.
    std::uint64_t seed[4] = {};
    std::copy_n(h.seed, h.family.seed_size(), seed);
    const prepared tables(mixed_polynomial<4>::from_words(seed));
    if (linear) return launch(walked_source<true>{tables}, 0, elements.count);
    return launch(walked_source<false>{tables}, 0, elements.count);
  }
  // A part has so few values that they are still in the cache when they are read.
  constexpr std::uint64_t most_values = 1U << 20;
  const std::uint64_t length = std::min(elements.count, most_values * elements_per_value);
  const scratch<std::uint64_t> values(length / elements_per_value + 2, stream);
  for (std::uint64_t done = 0; done < elements.count; done += length) {
    const std::uint64_t count = std::min(length, elements.count - done);
    const range positions = positions_of({elements.first + done, count}, elements_per_value);
    table({h.family, h.seed, {0, 1}, positions, reinterpret_cast<char*>(values.get()), 64}, stream);
    launch(listed_source{values.get(), positions}, done, count);
  }
}

/// Calls launch<StepBits>(blocks), with long tiles if each multiprocessor then gets one.
template <class Source, unsigned Short, unsigned Long, class Launch>
void in_tiles(range elements, unsigned elements_per_value, const Launch& launch) {
  const auto blocks = [&](unsigned step_bits) {
    return static_cast<unsigned>(
        positions_of(elements, elements_per_value * block_threads << step_bits).count);
  };
  if constexpr (!std::is_same_v<Source, listed_source>) {
    if (blocks(Long) >= multiprocessors()) return launch.template operator()<Long>(blocks(Long));
  }
  launch.template operator()<Short>(blocks(Short));
}

}  // namespace

void add_signs(const signs_job& job, cudaStream_t stream) {
  const auto add = [&]<class Source>(const Source& source, std::uint64_t done,
                                     std::uint64_t count) {
    const range elements{job.first + done, count};
    void* const x = static_cast<char*>(job.x.data) + bytes_for(done, bits_of(job.x.format));
    in_tiles<Source, sign_steps.short_bits, sign_steps.long_bits>(
        elements, signs_per_value, [&]<unsigned StepBits>(unsigned blocks) {
          launch("adding signs", add_signs_in_tiles<StepBits, Source>, blocks, stream, source,
                 elements, job.scale, x, job.x.format);
        });
  };
  with_sources(job.h, {job.first, job.x.size}, signs_per_value, stream, add);
}

void round_stochastic(const rounding_job& job, cudaStream_t stream) {
  const auto round = [&]<class Source>(const Source& source, std::uint64_t done,
                                       std::uint64_t count) {
    const range elements{job.elements.first + done, count};
    in_tiles<Source, rounding_steps.short_bits, rounding_steps.long_bits>(
        elements, roundings_per_value, [&]<unsigned StepBits>(unsigned blocks) {
          launch("rounding", round_in_tiles<StepBits, Source>, blocks, stream, source, elements,
                 job.floats + done, job.rounded + done);
        });
  };
  with_sources(job.h, job.elements, roundings_per_value, stream, round);
}

}  // namespace kwise::detail::gpu
