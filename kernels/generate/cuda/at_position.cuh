#pragma once

#include "kernels/generate/cuda/primitives.hpp"
#include "kernels/runtime/cuda/launch.cuh"

namespace kwise::detail::gpu {

/// Evaluates a family at one position, for one seed after another.
template <class Family>
class at_position {
public:
  __device__ __forceinline__ at_position(const Family& family, std::uint64_t position)
      : of_(family), position_(position) {}

  __device__ __forceinline__ std::uint64_t operator()(const std::uint64_t* seed) const {
    return of_(seed, position_);
  }

private:
  const Family& of_;
  std::uint64_t position_;
};

/// How many odd powers of the position `at_position` stores for `bch`.
inline constexpr unsigned stored_powers = 4;

/// All products of `bch` are powers of the position, which do not depend on the seed. So the first
/// few are computed only once.
template <>
class at_position<bch_family<>> {
public:
  __device__ __forceinline__ at_position(const bch_family<>& family, std::uint64_t position)
      : of_(family), count_(family.independence() / 2), powers_{position + family.form().offset} {
    if (count_ > 1) square_ = of_.field().square(powers_[0]);
#pragma unroll
    for (unsigned j = 1; j < stored_powers && j < count_; ++j)
      powers_[j] = of_.field().multiply(powers_[j - 1], square_);
  }

  __device__ __forceinline__ std::uint64_t operator()(const std::uint64_t* seed) const {
    std::uint64_t sum = of_.form().offset == 0 ? seed[count_] : 0;
#pragma unroll
    for (unsigned j = 0; j < stored_powers && j < count_; ++j) sum ^= seed[j] & powers_[j];
    std::uint64_t power = powers_[stored_powers - 1];
#pragma unroll 1
    for (unsigned j = stored_powers; j < count_; ++j)
      sum ^= seed[j] & (power = of_.field().multiply(power, square_));
    return parity(sum);
  }

private:
  const bch_family<>& of_;
  unsigned count_;
  std::uint64_t powers_[stored_powers];
  std::uint64_t square_ = 0;
};

/// The instructions of `at_position`: once for a position, and then for each seed.
struct evaluation_instructions {
  double for_position;
  double for_seed;
};

evaluation_instructions instructions_at_position(const family& of);

}  // namespace kwise::detail::gpu
