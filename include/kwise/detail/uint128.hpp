#pragma once

#include <kwise/detail/config.hpp>

namespace kwise {

#if defined(KWISE_HOSTED)

/// This unsigned 128-bit integer holds the orders and moduli of fields, which reach 2^64 and
/// beyond.
__extension__ using uint128 = unsigned __int128;

namespace detail {
__extension__ using int128 = __int128;
}

#elif defined(__CUDACC_RTC_INT128__)

// NVRTC does not know the keyword `__extension__`.
using uint128 = unsigned __int128;

namespace detail {
using int128 = __int128;
}

#else

// NVRTC has a built-in 128-bit integer only if an option enables it. This class stands in for it,
// with just the operations that the families use.
class uint128 {
  using word = std::uint64_t;

public:
  constexpr __device__ uint128(word low = 0, word high = 0) : low_(low), high_(high) {}
  constexpr __device__ explicit operator word() const { return low_; }

  friend constexpr __device__ uint128 operator~(uint128 a) { return {~a.low_, ~a.high_}; }
  friend constexpr __device__ uint128 operator|(uint128 a, uint128 b) {
    return {a.low_ | b.low_, a.high_ | b.high_};
  }
  friend constexpr __device__ uint128 operator<<(uint128 a, unsigned n) {
    if (n >= 64) return {0, a.low_ << (n - 64)};
    return {a.low_ << n, a.high_ << n | a.low_ >> 1 >> (63 - n)};
  }
  friend constexpr __device__ uint128 operator>>(uint128 a, unsigned n) {
    if (n >= 64) return {a.high_ >> (n - 64)};
    return {a.low_ >> n | a.high_ << 1 << (63 - n), a.high_ >> n};
  }
  friend constexpr __device__ bool operator>(uint128 a, uint128 b) {
    return a.high_ != b.high_ ? a.high_ > b.high_ : a.low_ > b.low_;
  }
  friend constexpr __device__ bool operator>=(uint128 a, uint128 b) { return !(b > a); }
  friend constexpr __device__ uint128 operator+(uint128 a, uint128 b) {
    return {a.low_ + b.low_, a.high_ + b.high_ + (a.low_ + b.low_ < a.low_ ? 1 : 0)};
  }
  friend constexpr __device__ uint128 operator-(uint128 a, uint128 b) { return a + ~b + 1; }
  friend constexpr __device__ uint128 operator*(uint128 a, uint128 b) {
    return {a.low_ * b.low_, high_product(a.low_, b.low_) + a.low_ * b.high_ + a.high_ * b.low_};
  }
  friend constexpr __device__ uint128 operator/(uint128 a, uint128 b) {
    uint128 quotient;
    for (unsigned bit = 128; bit-- > 0;) {
      if (b > a >> bit) continue;
      a = a - (b << bit);
      quotient = quotient | uint128{1} << bit;
    }
    return quotient;
  }
  friend constexpr __device__ uint128 operator%(uint128 a, uint128 b) { return a - a / b * b; }

private:
  /// Returns the upper 64 bits of a * b. A constant expression cannot call the intrinsic.
  static constexpr __device__ word high_product(word a, word b) {
    if (!__builtin_is_constant_evaluated()) return __umul64hi(a, b);
    constexpr word half = 0xFFFFFFFF;
    const word middle = (a >> 32) * (b & half) + ((a & half) * (b & half) >> 32);
    return (a >> 32) * (b >> 32) + (middle >> 32) +
           (((middle & half) + (a & half) * (b >> 32)) >> 32);
  }

  word low_;
  word high_;
};

#endif

}  // namespace kwise
