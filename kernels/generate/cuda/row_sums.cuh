#pragma once

#include "kernels/generate/cuda/primitives.hpp"
#include "kernels/generate/walk_plan.hpp"
#include "kernels/runtime/cuda/launch.cuh"

// The two ways in which rows add, applied to a word of values that are packed side by side.
namespace kwise::detail::gpu {

struct xor_sum {
  __device__ std::uint64_t operator()(std::uint64_t a, std::uint64_t b) const { return a ^ b; }
};

/// Adds each value modulo the family's order.
class modular_sum {
public:
  explicit modular_sum(const table_job& job)
      : top_(job.bits - 1),
        tops_(repeated(1, job.bits) << top_),
        gaps_(repeated(low_mask(job.bits) - job.of.max_value(), job.bits)),
        orders_(repeated(job.of.max_value() + 1, job.bits)) {}

  __device__ std::uint64_t operator()(std::uint64_t a, std::uint64_t b) const {
    if ((gaps_ & tops_) != 0) {
      // Each value leaves its top bit free, so no sum reaches the next value.
      const std::uint64_t too_large = (a + b + (gaps_ ^ tops_)) & tops_;
      return a + b - (orders_ & whole_values(too_large));
    }
    // A sum reaches the order exactly if it carries, or if adding the gap to it does.
    std::uint64_t carries = 0;
    const std::uint64_t sum = add(a, b, carries);
    const std::uint64_t reduced = add(sum, gaps_, carries);
    return sum ^ ((sum ^ reduced) & whole_values(carries));
  }

private:
  /// Copies the top bit of each value into all of its bits.
  __device__ std::uint64_t whole_values(std::uint64_t tops) const {
    return tops | (tops - (tops >> top_));
  }

  /// Adds each value with wrapping, and sets its top bit in `carries` if it wrapped.
  __device__ std::uint64_t add(std::uint64_t a, std::uint64_t b, std::uint64_t& carries) const {
    const std::uint64_t sum = ((a & ~tops_) + (b & ~tops_)) ^ ((a ^ b) & tops_);
    carries |= ((a & b) | ((a | b) & ~sum)) & tops_;
    return sum;
  }

  unsigned top_;          // The place of a value's top bit.
  std::uint64_t tops_;    // That bit in each value.
  std::uint64_t gaps_;    // In each value, the distance from the order to 2^bits.
  std::uint64_t orders_;  // The order in each value.
};

}  // namespace kwise::detail::gpu
