#pragma once

#include <kwise/prepared.hpp>

// The walk of a block, whose threads share one start. anf.hpp explains the algebraic normal form
// (ANF).
//
// The block takes an aligned tile, in which a position is a step, a warp and a lane. Each bit is a
// variable of the tile's ANF, but in another order. With 256 threads and 8 steps they are:
//                    step      warp     lane
//   position bit     10 9 8    7 6 5     4 3 2 1 0
//   variable          2 1 0    5 4 3    10 9 8 7 6
//
// Substituting a thread's lane and warp leaves an ANF in the step alone, which that thread walks.
// Lane j of every warp would substitute the same lane bits, so the first warp does that for all.
#ifdef __CUDACC__
namespace kwise::detail {

/// Walks a tile of 2^(ThreadBits + StepBits) positions of a family of degree 1 or 2. The library's
/// table kernel substitutes differently, in shared_anf.cuh, as its ANFs are too large for
/// registers.
template <unsigned ThreadBits, unsigned StepBits, unsigned Degree>
class block_walk {
  static constexpr unsigned lane_bits = 5;
  static constexpr unsigned lanes = 1U << lane_bits;
  static constexpr unsigned threads = 1U << ThreadBits;
  static constexpr unsigned variables = ThreadBits + StepBits;

  // Substitution goes from the highest variable down. So the variables are not in the order of the
  // position's bits: the step's come first, then the warp's, and the lane's are the highest.
  static constexpr unsigned first_warp_variable = StepBits;
  static constexpr unsigned first_lane_variable = variables - lane_bits;

  /// The constant and the coefficients of single variables come before those of the pairs.
  static constexpr unsigned lower_count = sets_below(variables, 2);
  static constexpr unsigned pair_count = Degree == 2 ? choose(variables, 2) : 0;

public:
  static constexpr std::uint64_t tile_size = std::uint64_t{1} << variables;

  /// Calls `visit(position, value)` at each thread's positions in the tile that begins at `first`.
  /// The walk follows the generator before its mixing, and then applies `Mixing` to each value.
  template <class Mixing, class Generator, class Visit>
  __device__ __forceinline__ static void visit_tile(const Generator& generator, std::uint64_t first,
                                                    Visit& visit) {
    constexpr bool samples_pairs = pair_count != 0 && !has_tables<Generator>;
    // The tile's ANF in the position's bits. A generator that `has_tables` brings the pairs.
    __shared__ alignas(16) std::uint64_t tile_anf[lower_count + (samples_pairs ? pair_count : 0)];
    // For each lane, the lower coefficients that are left when its bits have been substituted.
    __shared__ two_words lane_anfs[first_lane_variable / 2 + 1][lanes];
    const unsigned thread = threadIdx.x % threads;
    __syncthreads();  // Some threads may still be reading an earlier tile.

    pairs_by_variable pairs{tile_anf + lower_count};
    if constexpr (has_tables<Generator>) pairs.by_position_bit = cache_access::pairs(generator);
    if constexpr (samples_pairs) interpolate_in_block(generator, first, thread, tile_anf);
    // The spare word lets the last coefficient be copied as one of two.
    std::uint64_t lower[lower_count + 1] = {};
    const fixed_anf<std::uint64_t, 2, variables, pairs_by_variable> f{lower, pairs};

    // The first warp substitutes the bits of each lane.
    if (thread < lanes) {
      if constexpr (samples_pairs) {
        lower[0] = tile_anf[0];
      } else {
        lower[0] = interpolate_in_warp(generator, first, thread, tile_anf);
      }
      KWISE_UNROLL
      for (unsigned v = 0; v < variables; ++v) lower[1 + v] = tile_anf[1 + position_bit(v)];
      f.template seek<first_lane_variable, variables>(thread);
      KWISE_UNROLL
      for (unsigned j = 0; j <= first_lane_variable; j += 2)
        lane_anfs[j / 2][thread] = {lower[j], lower[j + 1]};
    }
    __syncthreads();

    // Each thread takes the ANF of its lane, and substitutes the bits of its warp.
    KWISE_UNROLL
    for (unsigned j = 0; j <= first_lane_variable; j += 2) {
      const two_words both = lane_anfs[j / 2][thread % lanes];
      lower[j] = both.low;
      lower[j + 1] = both.high;
    }
    f.template seek<first_warp_variable, first_lane_variable>(thread / lanes);
    take_steps<Mixing>(f, (first & ~(tile_size - 1)) | thread, visit);
  }

private:
  /// One instruction moves both words to or from shared memory.
  struct alignas(16) two_words {
    std::uint64_t low;
    std::uint64_t high;
  };

  /// Returns its argument, and hides from the optimizer how that was computed.
  __device__ __forceinline__ static unsigned compiler_barrier(unsigned word) {
    asm("" : "+r"(word));
    return word;
  }

  __device__ __forceinline__ static constexpr unsigned position_bit(unsigned variable) {
    // A plain `<` would draw a warning where the bound is 0.
    if (variable + 1 <= first_warp_variable) return ThreadBits + variable;
    if (variable + 1 <= first_lane_variable) return lane_bits + variable - first_warp_variable;
    return variable - first_lane_variable;
  }

  /// The leading coefficients in the order of the variables. At degree 1 they are all 0.
  struct pairs_by_variable {
    __device__ __forceinline__ std::uint64_t operator[](unsigned rank) const {
      const variable_pair pair = variable_pair::with_rank(rank);
      const unsigned a = position_bit(pair.low);
      const unsigned b = position_bit(pair.high);
      const variable_pair bits = a < b ? variable_pair{a, b} : variable_pair{b, a};
      return pair_count == 0 ? 0 : by_position_bit[bits.rank()];
    }

    const std::uint64_t* by_position_bit;
  };

  /// Stores the coefficients of the single variables, and returns the constant. One warp has a lane
  /// for each of them, so this takes the time of one evaluation, and no barrier of the block.
  template <class Generator>
  __device__ __forceinline__ static std::uint64_t interpolate_in_warp(const Generator& generator,
                                                                      std::uint64_t first,
                                                                      unsigned lane,
                                                                      std::uint64_t* tile_anf) {
    // Lane j takes the set {j}. From lane `variables` on, the mask leaves the empty set.
    const std::uint64_t position = first | (1U << lane & (tile_size - 1));
    const std::uint64_t value = cache_access::before_mixing(generator, position);
    const std::uint64_t constant = __shfl_sync(~0U, value, variables);
    if (lane < variables) tile_anf[1 + lane] = value ^ constant;
    __syncwarp();
    return constant;
  }

  /// Finds all coefficients. Only the first warp may read the lower ones before the next barrier.
  template <class Generator>
  __device__ __forceinline__ static void interpolate_in_block(const Generator& generator,
                                                              std::uint64_t first, unsigned thread,
                                                              std::uint64_t* tile_anf) {
    const auto& h = mixing_of<Generator>::linear(generator);
    KWISE_NO_UNROLL
    for (unsigned i = thread; i < lower_count + pair_count; i += threads) {
      // `compiler_barrier` and the mask tell nvcc only that the set lies in the tile, which gives
      // the shortest code for the evaluation.
      const unsigned set = compiler_barrier(set_at<2>(variables, i));
      tile_anf[i] = h.family()(h.seed(), first | (set & (tile_size - 1)));
    }
    __syncthreads();
    // Coefficients replace samples, so the pairs come first, while their subsets are still samples.
    KWISE_NO_UNROLL
    for (unsigned rank = thread; rank < pair_count; rank += threads) {
      const variable_pair pair = variable_pair::with_rank(rank);
      const set_interpolator<2> interpolator(variables, {pair.low, pair.high});
      tile_anf[lower_count + rank] = interpolator.coefficient(tile_anf);
    }
    __syncthreads();
    if (thread < variables) tile_anf[1 + thread] ^= tile_anf[0];
    __syncwarp();
  }

  /// Walks the step's variables, from the thread's first position in the tile.
  template <class Mixing, class Anf, class Visit>
  __device__ __forceinline__ static void take_steps(const Anf& f, std::uint64_t position,
                                                    Visit& visit) {
    // Up to 16 steps are a single leaf, with no loop. A longer leaf would take too much code.
    constexpr unsigned max_leaf_bits = 4;
    constexpr unsigned leaf_bits = StepBits < max_leaf_bits ? StepBits : max_leaf_bits;
    KWISE_NO_UNROLL
    for (unsigned step = 0; step < 1U << StepBits; step += 1U << leaf_bits) {
      // nvcc folds a visitor's addresses if the position's lower half is a 32-bit number with known
      // zeros. `compiler_barrier` keeps it from merging that half back into 64-bit arithmetic.
      unsigned low = compiler_barrier(static_cast<unsigned>(position) | step << ThreadBits);
      low &= ~(((1U << leaf_bits) - 1) << ThreadBits);
      leaf_visitor<Mixing, Visit> take{visit, (position & ~low_mask(32)) | low, threads};
      f.template expand_leaf<leaf_bits>(take);
      if constexpr (StepBits > leaf_bits) f.template advance<leaf_bits, StepBits>(step);
    }
  }
};

}  // namespace kwise::detail
#endif
