// Compares 64 bytes at a time with the line feed, and reads the lines' starts off the bit mask.
#include "kernels/text/line_starts.hpp"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/text/line_starts.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

std::size_t find_line_starts(std::string_view lines, std::uint32_t* starts) {
  constexpr std::size_t step = 64;
  const hn::CappedTag<std::uint8_t, step> d;
  const auto* bytes = reinterpret_cast<const std::uint8_t*>(lines.data());
  std::uint32_t* next = starts;
  *next++ = 0;
  std::uint32_t at = 0;
  for (; at + step <= lines.size(); at += step) {
    std::uint64_t feeds = 0;
#pragma GCC unroll 4
    for (std::size_t part = 0; part < step; part += hn::Lanes(d)) {
      std::uint64_t bits = 0;
      hn::StoreMaskBits(d, hn::Eq(hn::LoadU(d, bytes + at + part), hn::Set(d, '\n')),
                        reinterpret_cast<std::uint8_t*>(&bits));
      feeds |= bits << part;
    }
    // Writing in fours, past the last line feed if need be, saves most of the mispredicted
    // branches.
    std::uint32_t* const stop = next + hwy::PopCount(feeds);
    do {
#pragma GCC unroll 4
      for (unsigned j = 0; j < 4; ++j, feeds &= feeds - 1)
        *next++ = at + 1 + lowest_bit(feeds | std::uint64_t{1} << 63);
    } while (next < stop);
    next = stop;
  }
  for (; at < lines.size(); ++at) {
    if (lines[at] == '\n') *next++ = at + 1;
  }
  return static_cast<std::size_t>(next - starts);
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {

HWY_EXPORT(find_line_starts);

key_view line_starts(std::string_view lines, std::vector<std::uint32_t>& storage) {
  constexpr std::size_t overrun = 8;
  // Room for a line in every byte, except in a chunk with a huge line.
  const std::size_t most =
      lines.size() < (1U << 19)
          ? lines.size()
          : static_cast<std::size_t>(std::count(lines.begin(), lines.end(), '\n'));
  storage.resize(std::max(storage.size(), most + overrun));
  return {storage.data(), HWY_DYNAMIC_DISPATCH(find_line_starts)(lines, storage.data()), 32};
}

}  // namespace kwise::detail::simd
#endif
