#pragma once

#include "kernels/cuda/launch.cuh"

namespace kwise::detail::gpu {

inline constexpr unsigned unit_bytes = 16;

/// The widest store of a thread.
struct alignas(unit_bytes) unit {
  std::uint64_t low;
  std::uint64_t high;

  __device__ unit& operator^=(const unit other) {
    return *this = {low ^ other.low, high ^ other.high};
  }
  __device__ unit operator&(std::uint64_t mask) const { return {low & mask, high & mask}; }
};

/// The 64 bits from bit `shift` of two words, for a shift from 0 to 64, which C++ does not allow.
__device__ __forceinline__ std::uint64_t funnel(std::uint64_t low, std::uint64_t high,
                                                unsigned shift) {
  asm("shr.u64 %0, %0, %1;" : "+l"(low) : "r"(shift));
  asm("shl.b64 %0, %0, %1;" : "+l"(high) : "r"(64 - shift));
  return low | high;
}

/// Where and how a kernel stores the values of a job.
struct output {
  explicit output(const table_job& job)
      : values(job.values),
        pitch(job.pitch),
        row_bytes(job.row_bytes()),
        rows(job.rows.count),
        positions(job.positions),
        bits(job.bits),
        to_top(64 - bit_width(job.of.max_value())),
        as_reals(job.as_reals),
        is_mixed(job.is_mixed),
        is_converted(as_reals || is_mixed) {}

  /// Calls `work` with the function that turns a value into what is stored. Not for packed values.
  template <class Work>
  __device__ __forceinline__ void with_conversion(const Work& work) const {
    using word = std::uint64_t;
    const auto at_top = [mixes = is_mixed, shift = to_top](word value) {
      return mixes ? mix(value) : value << shift;
    };
    if (is_converted) {
      if (!as_reals) return work([](word value) { return mix(value); });
      if (bits == 32) return work([=](word value) { return to_float<64>(at_top(value)); });
      return work([=](word value) { return to_double<64>(at_top(value)); });
    }
    if (bits == 64) return work([](word value) { return value; });
    if (bits == 32) return work([](word value) { return static_cast<std::uint32_t>(value); });
    if (bits == 16) return work([](word value) { return static_cast<std::uint16_t>(value); });
    work([](word value) { return static_cast<std::uint8_t>(value); });
  }

  /// The same for a unit that `is_converted`, whose values are at the top of their slots.
  __device__ __forceinline__ unit converted(unit values) const {
    if (is_mixed) {
      values = {mix(values.low), mix(values.high)};
      if (!as_reals) return values;
    }
    const auto reals = [&](std::uint64_t word) -> std::uint64_t {
      if (bits == 64) return static_cast<std::uint64_t>(__double_as_longlong(to_double<64>(word)));
      return std::uint64_t{__float_as_uint(to_float<64>(word))} << 32 |
             __float_as_uint(to_float<32>(word));
    };
    return {reals(values.low), reals(values.high)};
  }

  __device__ __forceinline__ void store(std::uint64_t row, std::uint64_t column,
                                        std::uint64_t value) const {
    with_conversion([&](auto convert) {
      reinterpret_cast<decltype(convert(value))*>(values + row * pitch)[column] = convert(value);
    });
  }

  char* values;
  std::uint64_t pitch;
  std::uint64_t row_bytes;
  std::uint64_t rows;
  range positions;
  unsigned bits;
  unsigned to_top;
  bool as_reals;
  bool is_mixed;
  bool is_converted;
};

/// Stores bytes `begin` to `end` of a unit, where an array starts or ends.
__device__ __forceinline__ void store_part(unit* to, unit value, unsigned begin, unsigned end) {
#pragma unroll 1
  for (unsigned j = begin; j < end; ++j)
    reinterpret_cast<char*>(to)[j] =
        static_cast<char>((j < 8 ? value.low : value.high) >> j % 8 * 8);
}

}  // namespace kwise::detail::gpu
