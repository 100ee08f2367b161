// The compiler's own vector type, for code that is shared with CUDA and so has no Highway target.
// Highway includes this once for each target.
#if defined(KWISE_UNIT_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef KWISE_UNIT_INL
#undef KWISE_UNIT_INL
#else
#define KWISE_UNIT_INL
#endif

#include <hwy/highway.h>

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

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
