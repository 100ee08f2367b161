// Describes the CPU's vectors, and converts arrays of keys and values between widths.
#include "kernels/generate/cpu/primitives.hpp"

#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/generate/cpu/primitives.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using word_tag = hn::ScalableTag<std::uint64_t>;
constexpr std::size_t lanes = hn::MaxLanes(word_tag());

template <class Key>
std::uint64_t largest_of(const Key* keys, std::size_t count) {
  const hn::ScalableTag<Key> tag;
  constexpr std::size_t width = hn::MaxLanes(tag);
  // Two running maxima hide the latency of one.
  auto even = hn::Zero(tag);
  auto odd = even;
  std::size_t i = 0;
  for (; i + 2 * width <= count; i += 2 * width) {
    even = hn::Max(even, hn::LoadU(tag, keys + i));
    odd = hn::Max(odd, hn::LoadU(tag, keys + i + width));
  }
  Key largest = hn::GetLane(hn::MaxOfLanes(tag, hn::Max(even, odd)));
  for (; i < count; ++i) largest = std::max(largest, keys[i]);
  return largest;
}

std::uint64_t largest_word(key_view keys) {
  return keys.bits == 64 ? largest_of(static_cast<const std::uint64_t*>(keys.data), keys.size)
                         : largest_of(static_cast<const std::uint32_t*>(keys.data), keys.size);
}

template <class Word>
HWY_INLINE void narrow_to(const std::uint64_t* from, std::size_t count, void* to) {
  const hn::Rebind<Word, word_tag> narrow;
  std::size_t i = 0;
  for (; i + lanes <= count; i += lanes)
    hn::StoreU(hn::TruncateTo(narrow, hn::LoadU(word_tag(), from + i)), narrow,
               static_cast<Word*>(to) + i);
  for (; i < count; ++i) static_cast<Word*>(to)[i] = static_cast<Word>(from[i]);
}

void store_words(const std::uint64_t* from, value_view values) {
  if (values.bits == 64) return static_cast<void>(std::memcpy(values.data, from, 8 * values.size));
  if (values.bits == 32) return narrow_to<std::uint32_t>(from, values.size, values.data);
  if (values.bits == 16) return narrow_to<std::uint16_t>(from, values.size, values.data);
  if (values.bits == 8) return narrow_to<std::uint8_t>(from, values.size, values.data);
  for (std::size_t i = 0; i < values.size; i += 8) {
    std::uint64_t byte = 0;
    for (std::size_t j = 0; j < 8 && i + j < values.size; ++j) byte |= from[i + j] << j;
    static_cast<std::uint8_t*>(values.data)[i / 8] = static_cast<std::uint8_t>(byte);
  }
}

std::size_t word_lanes() { return lanes; }

std::int64_t target() { return HWY_TARGET; }

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {

HWY_EXPORT(largest_word);
HWY_EXPORT(store_words);
HWY_EXPORT(word_lanes);
HWY_EXPORT(target);

std::string target_name() { return hwy::TargetName(HWY_DYNAMIC_DISPATCH(target)()); }

std::size_t lane_count() { return HWY_DYNAMIC_DISPATCH(word_lanes)(); }

void store_values(const std::uint64_t* words, value_view values) {
  HWY_DYNAMIC_DISPATCH(store_words)(words, values);
}

const std::uint64_t* as_words(key_view keys, std::uint64_t* buffer) {
  if (keys.bits == 64) return static_cast<const std::uint64_t*>(keys.data);
  if (keys.bits == 32 && keys.is_signed) {
    std::copy_n(static_cast<const std::int32_t*>(keys.data), keys.size, buffer);
  } else if (keys.bits == 32) {
    std::copy_n(static_cast<const std::uint32_t*>(keys.data), keys.size, buffer);
  } else {
    for (std::size_t i = 0; i < keys.size; ++i) buffer[i] = key_at(keys, i);
  }
  return buffer;
}

std::uint64_t largest_key(key_view keys) {
  std::uint64_t largest = 0;
  if (keys.bits >= 32) {
    largest = HWY_DYNAMIC_DISPATCH(largest_word)(keys);
    return keys.is_signed && largest >> 31 != 0 ? largest | ~low_mask(32) : largest;
  }
  for (std::uint64_t i = 0; i < keys.size; ++i) largest = std::max(largest, key_at(keys, i));
  return largest;
}

}  // namespace kwise::detail::simd
#endif
