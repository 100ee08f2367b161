// The sum over seeds, in two steps. The table engine writes each seed's values to scratch memory,
// which is one bit for each seed and element. A kernel then sums the weights, four seeds at a time,
// and adds the sums to the array.
#include "kernels/generate/cuda/noise.cuh"
#include "kernels/runtime/cuda/word_list.cuh"

namespace kwise::detail::gpu {
namespace {

/// A thread sums the weights for 32 consecutive elements, whose signs are one 32-bit word a seed.
constexpr unsigned thread_elements = 32;
/// With more threads, the 64-bit sums of a tile would not fit in shared memory.
constexpr unsigned sum_threads = 128;
constexpr unsigned tile_elements = sum_threads * thread_elements;
/// A group of seeds has 16 patterns of signs, and a warp holds the sum for each in one of its
/// lanes.
constexpr unsigned group_seeds = 4;

struct sum_launch {
  range elements;
  real_format format;
  const void* from;
  void* to;
  double weight_scale;
  unsigned seeds;
  range positions;
  const std::uint64_t* values;  ///< This table has a row for each seed, at `positions`.
  const std::uint16_t* noise;   ///< The noise for rounding each element, or null.
};

/// Transposes each block of four words by four bits. Bit 4n + j of word s becomes bit 4n + s of
/// word j, so that each four bits are then the signs of one element under the four seeds.
__device__ __forceinline__ void transpose_nibbles(unsigned (&words)[group_seeds]) {
  const auto exchange = [](unsigned& low, unsigned& high, unsigned shift, unsigned mask) {
    const unsigned differing = (low >> shift ^ high) & mask;
    high ^= differing;
    low ^= differing << shift;
  };
  exchange(words[0], words[1], 1, 0x55555555);
  exchange(words[2], words[3], 1, 0x55555555);
  exchange(words[0], words[2], 2, 0x33333333);
  exchange(words[1], words[3], 2, 0x33333333);
}

/// Adds up the signed weights for the 32 elements whose signs are at this index in each row of the
/// table, counted in 32-bit words. The whole warp must call this.
template <class Sum>
__device__ __forceinline__ void sum_weights(const sum_launch& job, const std::uint64_t* weights,
                                            std::uint64_t index, Sum (&sums)[thread_elements]) {
  const std::uint64_t pitch = 2 * job.positions.count;
  // The tile may reach past either end of the array. Those sums are never used.
  const unsigned* signs = reinterpret_cast<const unsigned*>(job.values) + min(index, pitch - 1);
#pragma unroll 1
  for (unsigned first = 0; first < job.seeds; first += group_seeds) {
    unsigned words[group_seeds] = {};
    Sum lane_sum = 0;  // This is the group's sum if the signs are the lowest bits of the lane.
#pragma unroll
    for (unsigned s = 0; s < group_seeds && first + s < job.seeds; ++s, signs += pitch) {
      words[s] = __ldg(signs);
      const auto weight = static_cast<Sum>(weights[first + s]);
      lane_sum += (lane() >> s & 1) != 0 ? 0 - weight : weight;
    }
    transpose_nibbles(words);
    // A shuffle ignores all but five bits of its lane, and lanes 16 to 31 repeat the others.
#pragma unroll
    for (unsigned i = 0; i < thread_elements; ++i)
      sums[i] += __shfl_sync(~0U, lane_sum, words[i % group_seeds] >> (i - i % group_seeds));
  }
}

/// Stores change(bits, i) for each element i of the block, with neighbouring threads on neighbours.
template <class Word, class Change>
__device__ __forceinline__ void change_each(const Word* from, Word* to, unsigned count,
                                            const Change& change) {
  // A thread loads this many elements before it stores any, which hides the latency of memory.
  constexpr unsigned batch = 8;
#pragma unroll 1
  for (unsigned first = threadIdx.x; first < count; first += batch * sum_threads) {
    Word changed[batch];
#pragma unroll
    for (unsigned k = 0; k < batch; ++k) {
      // A load past the end repeats the last element, and its result is dropped.
      const unsigned i = min(first + k * sum_threads, count - 1);
      changed[k] = change(from[i], i);
    }
#pragma unroll
    for (unsigned k = 0; k < batch; ++k) {
      if (const unsigned i = first + k * sum_threads; i < count) to[i] = changed[k];
    }
  }
}

template <class Format>
__global__ void __launch_bounds__(sum_threads)
    add_sums(const sum_launch job, const __grid_constant__ word_list weights) {
  using word = typename Format::word;
  using sum = weight_sum<Format>;
  // The sums change threads through shared memory. The spare column avoids bank conflicts.
  __shared__ sum tile_sums[sum_threads][thread_elements + 1];
  const tile_part part(job.elements, tile_elements);
  sum sums[thread_elements] = {};
  sum_weights(job, weights.data(),
              part.first / thread_elements + threadIdx.x - 2 * job.positions.first, sums);
#pragma unroll
  for (unsigned i = 0; i < thread_elements; ++i) tile_sums[threadIdx.x][i] = sums[i];
  __syncthreads();

  const auto term = [&, scale = static_cast<typename Format::real>(job.weight_scale)](unsigned i) {
    const unsigned place = part.begin + i;
    return term_of(tile_sums[place / thread_elements][place % thread_elements], scale);
  };
  const word* const from = static_cast<const word*>(job.from) + part.index;
  word* const to = static_cast<word*>(job.to) + part.index;
  if constexpr (std::is_same_v<Format, bfloat16_format>) {
    if (job.noise != nullptr) {
      return change_each(from, to, part.count, [&](word bits, unsigned i) {
        return Format::plus_stochastic(bits, term(i), __ldg(job.noise + part.index + i));
      });
    }
  }
  change_each(from, to, part.count,
              [&](word bits, unsigned i) { return Format::plus(bits, term(i)); });
}

/// Adds the sums for one part of a job, whose values fit in `values`.
void add_part(const sign_sum_job& job, const word_list& weights, std::uint64_t* values,
              cudaStream_t stream) {
  const auto seeds = static_cast<unsigned>(job.weights.size());
  const range positions = positions_of(job.elements, signs_per_value);
  table({job.of, job.seeds, {0, seeds}, positions, reinterpret_cast<char*>(values), 64}, stream);
  sum_launch part{job.elements, job.format, job.from, job.to, job.weight_scale,
                  seeds,        positions,  values,   nullptr};
  if (job.rounding != nullptr) {
    std::uint64_t* const noise = values + seeds * positions.count;
    table({job.rounding->family,
           job.rounding->seed,
           {0, 1},
           positions_of(job.elements, roundings_per_value),
           reinterpret_cast<char*>(noise),
           64},
          stream);
    part.noise = reinterpret_cast<std::uint16_t*>(noise) + job.elements.first % roundings_per_value;
  }
  const auto blocks = static_cast<unsigned>(positions_of(job.elements, tile_elements).count);
  with_format(job.format, [&]<class Format>(Format) {
    launch("adding signs", add_sums<Format>, {blocks, sum_threads}, stream, part, weights);
  });
}

}  // namespace

void add_sign_sum(const sign_sum_job& job, cudaStream_t stream) {
  const range positions = positions_of(job.elements, signs_per_value);
  const std::uint64_t values_per_position =
      job.weights.size() + (job.rounding != nullptr ? signs_per_value / roundings_per_value : 0);
  const std::uint64_t length = std::min(positions.count, scratch_limit / 8 / values_per_position);
  const scratch<std::uint64_t> values(length * values_per_position, stream);
  word_list weights;
  const auto uploaded_weights = weights.assign(job.weights, stream);
  for (std::uint64_t done = 0; done < positions.count; done += length) {
    const range own{positions.first + done, std::min(length, positions.count - done)};
    add_part(job.at_positions(own), weights, values.get(), stream);
  }
}

}  // namespace kwise::detail::gpu
