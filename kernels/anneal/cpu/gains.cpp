#include "kernels/anneal/cpu/gains.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/anneal/cpu/gains.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

template <class Gain>
HWY_INLINE std::uint32_t add_and_find(Gain* gains, std::uint32_t count, const Gain* row,
                                      const Gain* sides, Gain side, std::uint32_t from) {
  const hn::ScalableTag<Gain> d;
  constexpr auto lanes = static_cast<std::uint32_t>(hn::MaxLanes(d));
  const auto updated = [&](std::uint32_t at) HWY_ATTR {
    if (row == nullptr) return hn::Load(d, gains + at);
    // (x ^ mask) - mask is x for a mask of 0, and -x for a mask of -1.
    const auto differs = hn::Load(d, sides + at) ^ hn::Set(d, side);
    const auto sum = hn::Load(d, gains + at) + ((hn::Load(d, row + at) ^ differs) - differs);
    hn::Store(sum, d, gains + at);
    return sum;
  };
  // The first loop finds the greatest gain. With two maxima, neither waits for the other.
  auto even = hn::Set(d, hwy::LowestValue<Gain>());
  auto odd = even;
  for (std::uint32_t at = 0; at < count; at += 2 * lanes) {
    even = hn::Max(even, updated(at));
    odd = hn::Max(odd, updated(at + lanes));
  }
  const auto best = hn::MaxOfLanes(d, hn::Max(even, odd));
  // The second loop finds a vertex that has it. The lanes before `from` count only after the wrap.
  auto wanted = hn::Not(hn::FirstN(d, from % lanes));
  for (std::uint32_t at = from - from % lanes;; at = at + lanes == count ? 0 : at + lanes) {
    const auto found = hn::FindFirstTrue(d, hn::And(wanted, hn::Load(d, gains + at) == best));
    if (found >= 0) return at + static_cast<std::uint32_t>(found);
    wanted = hn::FirstN(d, lanes);
  }
}

std::uint32_t find_narrow(std::int32_t* gains, std::uint32_t count, const std::int32_t* row,
                          const std::int32_t* sides, std::int32_t side, std::uint32_t from) {
  return add_and_find(gains, count, row, sides, side, from);
}

std::uint32_t find_wide(std::int64_t* gains, std::uint32_t count, const std::int64_t* row,
                        const std::int64_t* sides, std::int64_t side, std::uint32_t from) {
  return add_and_find(gains, count, row, sides, side, from);
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {

HWY_EXPORT(find_narrow);
HWY_EXPORT(find_wide);

std::uint32_t add_and_find_best(std::int32_t* gains, std::uint32_t count, const std::int32_t* row,
                                const std::int32_t* sides, std::int32_t side, std::uint32_t from) {
  return HWY_DYNAMIC_DISPATCH(find_narrow)(gains, count, row, sides, side, from);
}

std::uint32_t add_and_find_best(std::int64_t* gains, std::uint32_t count, const std::int64_t* row,
                                const std::int64_t* sides, std::int64_t side, std::uint32_t from) {
  return HWY_DYNAMIC_DISPATCH(find_wide)(gains, count, row, sides, side, from);
}

}  // namespace kwise::detail::simd
#endif
