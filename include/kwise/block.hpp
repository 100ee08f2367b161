#pragma once

#include <kwise/detail/block_walk.hpp>

#ifdef __CUDACC__
namespace kwise {

/// Calls `visit(position, h(position))` at `first + threadIdx.x + j * Threads` for each j below
/// `Items`, in order. All `Threads` threads of a one-dimensional block must call it with the same
/// generator and `first`. It traps in a block of any other shape. It may synchronize the block, and
/// `visit` must not.
///
/// The block shares its start if `Threads` is a power of two from 32, `first` is a multiple of
/// `Threads * Items`, and the family has compile-time parameters and an ANF of degree 1 or 2 in the
/// position itself, as `poly` over GF(2^p) and `poly-mixed` do up to k = 7. A linear bit is cheaper
/// to evaluate directly. The start costs least for a `prepared` `poly-mixed` with k = 4.
template <unsigned Threads, unsigned Items, class Generator, class Visit>
__device__ __forceinline__ void block_for_each(const Generator& h, std::uint64_t first,
                                               Visit&& visit) {
  static_assert(Threads >= 1 && Threads <= 1024, "a block has from 1 to 1024 threads");
  // Threads build on each other's results, so another block would silently get wrong values.
  if (blockDim.x != Threads || blockDim.y * blockDim.z != 1) __trap();
  assert(detail::has_positions(h.family(), first, std::uint64_t{Threads} * Items, 1));
  using mixing = detail::mixing_of<Generator>;
  using traits = detail::stepping_traits<typename mixing::linear_family>;
  constexpr bool threads_fit = Threads >= 32 && (Threads & (Threads - 1)) == 0;
  constexpr bool has_low_degree =
      (traits::degree == 1 || traits::degree == 2) && traits::offset == 0;
  if constexpr (threads_fit && has_low_degree && Items != 0) {
    // A tile has the most steps that are a power of two, divide `Items` and fit the tables.
    constexpr unsigned thread_bits = detail::lowest_bit(Threads);
    constexpr unsigned max_step_bits = detail::max_tile_variables - thread_bits;
    constexpr unsigned step_bits = detail::lowest_bit(Items | 1U << max_step_bits);
    using walk = detail::block_walk<thread_bits, step_bits, traits::degree>;
    if (first % walk::tile_size == 0) {
      KWISE_NO_UNROLL
      for (std::uint64_t done = 0; done < std::uint64_t{Threads} * Items; done += walk::tile_size)
        walk::template visit_tile<mixing>(h, first + done, visit);
      return;
    }
  }
  detail::visit_strided(detail::cache_access::strides(h), h, first + threadIdx.x, Items, Threads,
                        visit);
}

}  // namespace kwise
#endif
