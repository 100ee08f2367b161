// The compiler's own vector type, for code that is shared with CUDA and so has no Highway target.
// Highway includes this once for each target.
#if defined(KWISE_UNIT_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef KWISE_UNIT_INL
#undef KWISE_UNIT_INL
#else
#define KWISE_UNIT_INL
#endif

#include <hwy/highway.h>

#include <cstring>

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

constexpr std::size_t unit_words =
    hwy::HWY_NAMESPACE::MaxLanes(hwy::HWY_NAMESPACE::ScalableTag<std::uint64_t>());
constexpr std::size_t unit_bytes = 8 * unit_words;
using unit = std::uint64_t __attribute__((vector_size(unit_bytes)));

// At any address. GCC would copy it with memcpy in halves, through the stack, and Clang ignores a
// lowered alignment on an alias.
struct [[gnu::packed, gnu::may_alias]] loose_unit {
  unit value;
};
static_assert(alignof(loose_unit) == 1);

HWY_INLINE unit load_unit(const char* from) {
  return reinterpret_cast<const loose_unit*>(from)->value;
}
HWY_INLINE void store_unit(unit value, char* to) {
  reinterpret_cast<loose_unit*>(to)->value = value;
}

/// Copies from `Piece` to twice as many bytes in two moves that may overlap, or else fewer.
template <std::size_t Piece>
HWY_INLINE void copy_few(const char* from, std::size_t bytes, char* to) {
  if (bytes >= Piece) {
    std::memcpy(to, from, Piece);
    std::memcpy(to + bytes - Piece, from + bytes - Piece, Piece);
  } else if constexpr (Piece > 1) {
    copy_few<Piece / 2>(from, bytes, to);
  }
}

/// Stores from 1 to all of a unit's bytes, and touches no others.
HWY_INLINE void store_first(unit value, std::size_t bytes, char* to) {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
  _mm512_mask_storeu_epi8(to, ~std::uint64_t{0} >> (64 - bytes),
                          __builtin_bit_cast(__m512i, value));
#else
  if (bytes == unit_bytes) return store_unit(value, to);
  copy_few<unit_bytes / 2>(reinterpret_cast<const char*>(&value), bytes, to);
#endif
}

/// The same for one of Highway's vectors.
template <class Vector>
HWY_INLINE void store_first_of(Vector value, std::size_t bytes, void* to) {
  unit whole{};
  using tag = hwy::HWY_NAMESPACE::DFromV<Vector>;
  hwy::HWY_NAMESPACE::TFromD<tag> lanes[hwy::HWY_NAMESPACE::MaxLanes(tag())];
  hwy::HWY_NAMESPACE::StoreU(value, tag(), lanes);
  std::memcpy(&whole, lanes, sizeof lanes);
  store_first(whole, bytes, static_cast<char*>(to));
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
