#pragma once

#include <bit>

#include "kernels/cuda/forms.hpp"
#include "kernels/cuda/output.cuh"

// Narrows a row's form to the tile of a warp, and then to the units of a lane.
namespace kwise::detail::gpu {

inline constexpr unsigned max_steps = 7;  // variables, so a thread makes up to 128 units
inline constexpr unsigned max_tile_variables = max_steps + lane_variables;

template <unsigned Set>
inline constexpr unsigned size_of = std::popcount(Set);

template <unsigned Degree>
struct row_form {
  const unit* lower;
  const std::uint64_t* top;
  unsigned variables;
  unsigned in_tile;  ///< how many of them

  /// The coefficient of a set of `Size` variables, once the bits of `tile` are fixed: the XOR over
  /// every way to extend the set with some of its ones.
  template <unsigned Size>
  __device__ __forceinline__ unit at_tile(unsigned rank, unsigned tile) const {
    if constexpr (Size == Degree) {
      return {top[rank], top[rank]};
    } else {
      unit sum = lower[sets_below(variables, Size) + rank];
#pragma unroll 1
      while (tile != 0) {
        const unsigned variable = in_tile - 1 + __ffs(static_cast<int>(tile));
        tile &= tile - 1;
        sum ^= at_tile<Size + 1>(rank + choose(variable, Size + 1), tile);
      }
      return sum;
    }
  }
};

/// What a warp shares: the form over its lanes and steps.
template <unsigned Degree>
struct tile_form {
  unit next_tile;  ///< its first unit
  unit lower[sets_below(max_tile_variables, Degree)];
  unit row_ends[2];
  std::uint64_t top[choose(max_tile_variables, Degree)];

  __device__ __forceinline__ void load(const row_form<Degree>& form, unsigned tile) {
    if (lane() == 0) next_tile = lower[0] = form.lower[0];
#pragma unroll
    for (unsigned done = 0; done < choose(max_tile_variables, Degree); done += 32) {
      if (done + lane() >= choose(form.in_tile, Degree)) break;
      (top + lane())[done] = (form.top + lane())[done];
    }
    __syncwarp();
    // A lane takes the sets with one lowest variable. If that is in the tile, they make its
    // coefficient. The others add to the first unit of this tile or the next, in alternate lanes.
    const int outer = form.variables - form.in_tile;
#pragma unroll 1
    for (int task = lane() - (Degree > 1 ? form.in_tile : 0); task < 2 * outer; task += 32) {
      const bool is_inner = Degree > 1 && task < 0;
      const unsigned ones = is_inner ? tile : (tile + (task & 1)) & ~(~0U << outer);
      if (!is_inner && (ones >> (task >> 1) & 1) == 0) continue;
      const unsigned variable = form.in_tile + (is_inner ? task : task >> 1);
      const unit sum =
          form.template at_tile<1>(variable, is_inner ? ones : ones & ~1U << (task >> 1));
      if (is_inner) {
        lower[1 + variable] = sum;
      } else {
        add_atomically((task & 1) == 0 ? lower : &next_tile, sum);
      }
    }
    if constexpr (Degree > 2) {
#pragma unroll 1
      for (unsigned rank = lane(); rank < choose(form.in_tile, 2); rank += 32)
        lower[1 + max_tile_variables + rank] = form.template at_tile<2>(rank, tile);
    }
    __syncwarp();
  }

  /// Shared memory has no atomic XOR of 64 bits.
  __device__ __forceinline__ static void add_atomically(unit* to, unit term) {
#pragma unroll
    for (unsigned j = 0; j < 4; ++j)
      atomicXor(reinterpret_cast<unsigned*>(to) + j,
                static_cast<unsigned>((j < 2 ? term.low : term.high) >> j % 2 * 32));
  }

  /// The coefficient of a set of `Size` variables, once the lane's bits below `Bit` are fixed. All
  /// lanes read one address at a time.
  template <unsigned Set, unsigned Size, unsigned Bit = lane_variables>
  __device__ __forceinline__ unit at_lane(const std::uint64_t (&masks)[lane_variables]) const {
    constexpr unsigned rank =
        index_of_set(max_tile_variables, Set) - sets_below(max_tile_variables, Size);
    if constexpr (Size == Degree) {
      return {top[rank], top[rank]};
    } else {
      unit sum = extensions<Set, Size, Bit>(masks);
      return sum ^= lower[sets_below(max_tile_variables, Size) + rank];
    }
  }

  template <unsigned Set, unsigned Size, unsigned Bit>
  __device__ __forceinline__ unit extensions(const std::uint64_t (&masks)[lane_variables]) const {
    if constexpr (Bit == 0) {
      return {};
    } else {
      unit sum = extensions<Set, Size, Bit - 1>(masks);
      return sum ^= at_lane<Set | 1U << (Bit - 1), Size + 1, Bit - 1>(masks) & masks[Bit - 1];
    }
  }
};

}  // namespace kwise::detail::gpu
