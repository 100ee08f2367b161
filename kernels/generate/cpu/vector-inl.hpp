// A vector is one SIMD register. This file declares it as the compiler's own vector type, because
// templates that are shared with CUDA have no Highway target, and so cannot use Highway's types.
// Highway includes this once for each target.
#if defined(KWISE_VECTOR_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef KWISE_VECTOR_INL
#undef KWISE_VECTOR_INL
#else
#define KWISE_VECTOR_INL
#endif

#include <hwy/highway.h>

#include <cstring>

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

constexpr std::size_t vector_words =
    hwy::HWY_NAMESPACE::MaxLanes(hwy::HWY_NAMESPACE::ScalableTag<std::uint64_t>());
constexpr std::size_t vector_bytes = 8 * vector_words;
constexpr unsigned vector_bits = 8 * vector_bytes;
using vector = std::uint64_t __attribute__((vector_size(vector_bytes)));

/// A vector at any address. `memcpy` would not do, since GCC copies in halves through the stack,
/// and nor would an alias with a lower alignment, since Clang ignores that.
struct [[gnu::packed, gnu::may_alias]] unaligned_vector {
  vector value;
};
static_assert(alignof(unaligned_vector) == 1);

HWY_INLINE vector load_vector(const char* from) {
  return reinterpret_cast<const unaligned_vector*>(from)->value;
}
HWY_INLINE void store_vector(vector value, char* to) {
  reinterpret_cast<unaligned_vector*>(to)->value = value;
}

/// Copies fewer than 2 * `Piece` bytes, by two moves of a fixed size that may overlap.
template <std::size_t Piece>
HWY_INLINE void copy_few(const char* from, std::size_t bytes, char* to) {
  if (bytes >= Piece) {
    std::memcpy(to, from, Piece);
    std::memcpy(to + bytes - Piece, from + bytes - Piece, Piece);
  } else if constexpr (Piece > 1) {
    copy_few<Piece / 2>(from, bytes, to);
  }
}

/// Stores the first `bytes` bytes of a vector, at least one, and touches no others.
HWY_INLINE void store_first(vector value, std::size_t bytes, char* to) {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
  _mm512_mask_storeu_epi8(to, ~std::uint64_t{0} >> (64 - bytes),
                          __builtin_bit_cast(__m512i, value));
#else
  if (bytes == vector_bytes) return store_vector(value, to);
  copy_few<vector_bytes / 2>(reinterpret_cast<const char*>(&value), bytes, to);
#endif
}

/// Stores the first `bytes` bytes of one of Highway's vectors, as `store_first` does.
template <class Vector>
HWY_INLINE void store_first_of(Vector value, std::size_t bytes, void* to) {
  vector whole{};
  using tag = hwy::HWY_NAMESPACE::DFromV<Vector>;
  hwy::HWY_NAMESPACE::TFromD<tag> lanes[hwy::HWY_NAMESPACE::MaxLanes(tag())];
  hwy::HWY_NAMESPACE::StoreU(value, tag(), lanes);
  std::memcpy(&whole, lanes, sizeof lanes);
  store_first(whole, bytes, static_cast<char*>(to));
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
