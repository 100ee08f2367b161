// The search compares 64 bytes at a time with the line feed, which gives a mask with a bit for each
// byte. A line starts one byte after each set bit.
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
  constexpr std::size_t mask_bytes = 64;
  const hn::CappedTag<std::uint8_t, mask_bytes> d;
  const auto* bytes = reinterpret_cast<const std::uint8_t*>(lines.data());
  std::uint32_t* next = starts;
  *next++ = 0;
  std::uint32_t at = 0;
  for (; at + mask_bytes <= lines.size(); at += mask_bytes) {
    std::uint64_t line_feeds = 0;
#pragma GCC unroll 4
    for (std::size_t part = 0; part < mask_bytes; part += hn::Lanes(d)) {
      std::uint64_t bits = 0;
      hn::StoreMaskBits(d, hn::Eq(hn::LoadU(d, bytes + at + part), hn::Set(d, '\n')),
                        reinterpret_cast<std::uint8_t*>(&bits));
      line_feeds |= bits << part;
    }
    // Writing four offsets at a time, even past the last line feed, avoids most mispredicted
    // branches. The extra offsets are overwritten or ignored.
    std::uint32_t* const stop = next + hwy::PopCount(line_feeds);
    do {
#pragma GCC unroll 4
      for (unsigned j = 0; j < 4; ++j, line_feeds &= line_feeds - 1)
        *next++ = at + 1 + lowest_bit(line_feeds | std::uint64_t{1} << 63);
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
  // The search writes a few offsets past the last one.
  constexpr std::size_t overrun = 8;
  // Short text gets a buffer with an offset for every byte, which saves counting its lines. Text
  // of this size holds a huge line, and such a buffer would waste memory.
  constexpr std::size_t count_first_bytes = 1U << 19;
  const std::size_t max_lines =
      lines.size() < count_first_bytes
          ? lines.size()
          : static_cast<std::size_t>(std::count(lines.begin(), lines.end(), '\n'));
  storage.resize(std::max(storage.size(), max_lines + overrun));
  return {storage.data(), HWY_DYNAMIC_DISPATCH(find_line_starts)(lines, storage.data()), 32};
}

}  // namespace kwise::detail::simd
#endif
