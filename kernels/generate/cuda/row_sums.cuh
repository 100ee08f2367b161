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
      : high_place_(job.bits - 1),
        high_bits_(repeated(1, job.bits) << high_place_),
        gaps_(repeated(low_mask(job.bits) - job.of.max_value(), job.bits)),
        orders_(repeated(job.of.max_value() + 1, job.bits)) {}

  __device__ std::uint64_t operator()(std::uint64_t a, std::uint64_t b) const {
    if ((gaps_ & high_bits_) != 0) {
      // Each value leaves its highest bit free, so no sum reaches the next value.
      const std::uint64_t too_large = (a + b + (gaps_ ^ high_bits_)) & high_bits_;
      return a + b - (orders_ & whole_values(too_large));
    }
    // A sum reaches the order exactly if it carries, or if adding the gap to it does.
    std::uint64_t carries = 0;
    const std::uint64_t sum = add(a, b, carries);
    const std::uint64_t reduced = add(sum, gaps_, carries);
    return sum ^ ((sum ^ reduced) & whole_values(carries));
  }

private:
  /// Copies the highest bit of each value into all of its bits.
  __device__ std::uint64_t whole_values(std::uint64_t high_bits) const {
    return high_bits | (high_bits - (high_bits >> high_place_));
  }

  /// Adds each value with wrapping, and sets its highest bit in `carries` if it wrapped.
  __device__ std::uint64_t add(std::uint64_t a, std::uint64_t b, std::uint64_t& carries) const {
    const std::uint64_t sum = ((a & ~high_bits_) + (b & ~high_bits_)) ^ ((a ^ b) & high_bits_);
    carries |= ((a & b) | ((a | b) & ~sum)) & high_bits_;
    return sum;
  }

  unsigned high_place_;      // The place of a value's highest bit.
  std::uint64_t high_bits_;  // That bit in each value.
  std::uint64_t gaps_;       // In each value, the distance from the order to 2^bits.
  std::uint64_t orders_;     // The order in each value.
};

}  // namespace kwise::detail::gpu
