// Reduces strings to 64-bit keys. A key is the string's length plus the sum of
// block_j * point^(j + 1) over GF(2^64), for its blocks of eight bytes.
#include <array>
#include <cstring>

#include "kernels/generate/cpu/primitives.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/generate/cpu/strings.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/generate/cpu/carryless-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

#if !KWISE_NATIVE_CARRYLESS

void reduce_strings(const strings_job& job, std::uint64_t* keys) {
  for (std::uint64_t i = 0; i < job.count(); ++i) {
    const std::string_view text(job.bytes + offset_at(job.offsets, i), job.length(i));
    std::uint64_t sum = 0;
    for (std::size_t j = divide_up(text.size(), 8); j-- > 0;) {
      std::uint64_t block = 0;
      text.copy(reinterpret_cast<char*>(&block), 8, 8 * j);
      sum = gf2<64>::multiply(sum ^ block, job.point);
    }
    keys[i] = sum ^ text.size();
  }
}

#else

/// The blocks of this many short strings are gathered on the stack, and then multiplied in vectors.
constexpr std::size_t tile_strings = 128;

/// Computes the key of one string. Reduction is linear, so the blocks of a group are multiplied by
/// tabulated powers of the point and reduced once. Horner's rule then joins the groups.
class string_reducer {
public:
  explicit string_reducer(const strings_job& job)
      : end_(job.bytes + offset_at(job.offsets, job.count()) - job.gap) {
    powers_[0] = job.point;
    // A short call needs few powers.
    const std::size_t needed =
        std::min<std::size_t>(
            group_bytes, offset_at(job.offsets, job.count()) - offset_at(job.offsets, 0) + 16) /
        8;
    for (std::size_t j = 1; j < needed; ++j)
      powers_[j] = reduce(hn::CLMulLower(hn::Set(d, powers_[j - 1]), hn::Set(d, job.point)));
  }

  HWY_INLINE std::uint64_t operator()(const char* text, std::size_t length) const {
    std::size_t start = length == 0 ? 0 : (length - 1) / group_bytes * group_bytes;
    std::uint64_t sum = reduce(group(text + start, length - start));
    while (start != 0) {
      start -= group_bytes;
      sum = reduce(group(text + start, group_bytes) ^
                   hn::CLMulLower(hn::Set(d, sum), hn::Set(d, powers_[group_bytes / 8 - 1])));
    }
    return sum ^ length;
  }

private:
  using pair = hn::Vec128<std::uint64_t>;
  static constexpr hn::Full128<std::uint64_t> d{};
  /// Longer groups need fewer reductions, but every call must tabulate more powers.
  static constexpr std::size_t group_bytes = 256;

  static HWY_INLINE std::uint64_t reduce(pair product) {
    const pair tail = hn::Set(d, default_binary_tail(64));
    const pair folded = hn::CLMulUpper(product, tail);
    return hn::GetLane(product ^ folded ^ hn::CLMulUpper(folded, tail));
  }

  static HWY_INLINE pair load(const void* bytes) {
    return hn::BitCast(
        d, hn::LoadU(hn::Full128<std::uint8_t>(), static_cast<const std::uint8_t*>(bytes)));
  }

  HWY_INLINE pair products(pair blocks, std::size_t start) const {
    const pair powers = hn::LoadU(d, powers_ + start / 8);
    return hn::CLMulLower(blocks, powers) ^ hn::CLMulUpper(blocks, powers);
  }

  HWY_INLINE pair group(const char* text, std::size_t length) const {
    static constexpr std::uint64_t ones_then_zeros[4] = {~std::uint64_t{0}, ~std::uint64_t{0}, 0,
                                                         0};
    pair sum = hn::Zero(d);
    std::size_t start = 0;
    for (; start + 16 < length; start += 16) sum ^= products(load(text + start), start);
    // The last pair of blocks is masked, unless loading it would read past the last string.
    if (end_ - (text + start) >= 16) {
      return sum ^
             products(load(text + start) & load(reinterpret_cast<const char*>(ones_then_zeros) +
                                                16 - (length - start)),
                      start);
    }
    char last[16] = {};
    std::copy(text + start, text + length, last);
    return sum ^ products(load(last), start);
  }

  const char* end_;
  std::uint64_t powers_[group_bytes / 8];
};

/// Computes the keys of a tile of strings. Most have at most two blocks, and those take one lane
/// each. The longer ones are then computed one by one.
template <bool Full, class Offset>
void reduce_tile(const strings_job job, const Offset* offsets, const string_reducer& reduce,
                 std::uint64_t* keys) {
  static constexpr auto masks = [] {
    std::array<std::array<std::uint64_t, 2>, 17> by_length{};
    for (unsigned length = 0; length <= 16; ++length)
      by_length[length] = {low_mask(8 * length), length > 8 ? low_mask(8 * length - 64) : 0};
    return by_length;
  }();
  HWY_ALIGN std::uint64_t blocks[2][tile_strings];
  std::uint32_t longer[tile_strings];
  std::size_t longer_count = 0;
  for (std::uint32_t i = 0; i < tile_strings; ++i) {
    const std::uint64_t length = keys[i] = offsets[i + 1] - offsets[i] - job.gap;
    for (std::size_t j = 0; j < 2; ++j) {
      std::uint64_t block = 0;
      std::memcpy(&block, job.bytes + offsets[i] + 8 * j, 8);
      blocks[j][i] = block & masks[std::min<std::uint64_t>(length, 16)][j];
    }
    longer[longer_count] = i;
    longer_count += length > 16 ? 1 : 0;
  }

  const word_tag d;
  const words point = hn::Set(d, job.point);
  const words square = gf64_lanes<Full>().multiply(point, point);
  for (std::size_t i = 0; i < tile_strings && longer_count != tile_strings; i += hn::Lanes(d)) {
    const wide_words first = carryless_products<Full>(hn::Load(d, blocks[0] + i), point);
    const wide_words second = carryless_products<Full>(hn::Load(d, blocks[1] + i), square);
    hn::StoreU(hn::LoadU(d, keys + i) ^
                   gf64_lanes<Full>::reduce({first.low ^ second.low, first.high ^ second.high}),
               d, keys + i);
  }
  for (const std::uint32_t i : std::span(longer, longer_count))
    keys[i] = reduce(job.bytes + offsets[i], offsets[i + 1] - offsets[i] - job.gap);
}

template <class Offset>
void reduce_all(const strings_job job, std::uint64_t* keys) {
  const auto* const offsets = static_cast<const Offset*>(job.offsets.data);
  auto tile = reduce_tile<false, Offset>;
  if (has_full_width_products()) tile = reduce_tile<HWY_TARGET == HWY_AVX2, Offset>;
  const string_reducer reduce(job);
  std::uint64_t i = 0;
  // A tile reads 16 bytes of each string, however short it is.
  for (; i + tile_strings <= job.count() && offsets[job.count()] - offsets[i + tile_strings] > 16;
       i += tile_strings)
    tile(job, offsets + i, reduce, keys + i);
  for (; i < job.count(); ++i) keys[i] = reduce(job.bytes + offsets[i], job.length(i));
}

void reduce_strings(const strings_job& job, std::uint64_t* keys) {
  return job.offsets.bits == 32 ? reduce_all<std::uint32_t>(job, keys)
                                : reduce_all<std::uint64_t>(job, keys);
}

#endif

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace kwise::detail::simd {

HWY_EXPORT(reduce_strings);

void string_keys(const strings_job& job, std::uint64_t* keys) {
  HWY_DYNAMIC_DISPATCH(reduce_strings)(job, keys);
}

}  // namespace kwise::detail::simd
#endif
