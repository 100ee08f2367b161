#pragma once

#include "kernels/generate/cuda/primitives.hpp"
#include "kernels/runtime/cuda/launch.cuh"

namespace kwise::detail::gpu {

/// Returns the 64 bits from bit `shift` of two words. The shift may be 0 or 64, for which the
/// shifts of PTX are defined and those of C++ are not.
__device__ __forceinline__ std::uint64_t funnel(std::uint64_t low, std::uint64_t high,
                                                unsigned shift) {
  std::uint64_t lower = 0;
  std::uint64_t upper = 0;
  asm("shr.u64 %0, %1, %2;" : "=l"(lower) : "l"(low), "r"(shift));
  asm("shl.b64 %0, %1, %2;" : "=l"(upper) : "l"(high), "r"(64 - shift));
  return lower | upper;
}

/// Where and how a kernel stores the values of a job.
struct output {
  explicit output(const table_job& job)
      : values(job.values),
        pitch(job.pitch),
        rows(job.rows.count),
        positions(job.positions),
        bits(job.bits),
        left_align(64 - bit_width(job.of.max_value())),
        as_reals(job.as_reals),
        is_mixed(job.is_mixed) {}

  /// Calls `work` with the function that turns a value into what is stored. Values that are packed
  /// as single bits have no such function.
  template <class Work>
  __device__ __forceinline__ void with_conversion(const Work& work) const {
    using word = std::uint64_t;
    const auto with_reals = [&](auto left_aligned) {
      if (bits == 32) return work([=](word value) { return to_float<64>(left_aligned(value)); });
      work([=](word value) { return to_double<64>(left_aligned(value)); });
    };
    const auto mixed = [](word value) { return mix(value); };
    if (is_mixed) return as_reals ? with_reals(mixed) : work(mixed);
    if (as_reals) return with_reals([shift = left_align](word value) { return value << shift; });
    if (bits == 64) return work([](word value) { return value; });
    if (bits == 32) return work([](word value) { return static_cast<std::uint32_t>(value); });
    if (bits == 16) return work([](word value) { return static_cast<std::uint16_t>(value); });
    work([](word value) { return static_cast<std::uint8_t>(value); });
  }

  __device__ __forceinline__ void store(std::uint64_t row, std::uint64_t column,
                                        std::uint64_t value) const {
    with_conversion([&](auto convert) {
      reinterpret_cast<decltype(convert(value))*>(values + row * pitch)[column] = convert(value);
    });
  }

  char* values;
  std::uint64_t pitch;
  std::uint64_t rows;
  range positions;
  unsigned bits;
  unsigned left_align;  ///< The shift that moves a value to the highest bits of its word.
  bool as_reals;
  bool is_mixed;
};

/// Stores only the bytes of a word from `begin` up to `end`, where an array starts or ends in it.
__device__ __forceinline__ void store_bytes(std::uint64_t* to, std::uint64_t word, int begin,
                                            int end) {
#pragma unroll 1
  for (int j = max(begin, 0); j < min(end, 8); ++j)
    reinterpret_cast<char*>(to)[j] = static_cast<char>(word >> 8 * j);
}

}  // namespace kwise::detail::gpu
