// Products in vector lanes, most of them carry-less. Highway includes this once for each target.
#if defined(KWISE_CARRYLESS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef KWISE_CARRYLESS_INL
#undef KWISE_CARRYLESS_INL
#else
#define KWISE_CARRYLESS_INL
#endif

#include <hwy/highway.h>

#include <kwise/field/binary.hpp>

#include "kernels/generate/cpu/targets.hpp"

// Where there is no instruction, Highway emulates the product, and gets it wrong if both factors
// have every fourth bit set.
#define KWISE_NATIVE_CARRYLESS                 \
  ((HWY_ARCH_X86 && HWY_TARGET <= HWY_SSE4) || \
   (HWY_ARCH_ARM_A64 && HWY_HAVE_RUNTIME_DISPATCH && KWISE_IS_NEON_WITH_AES(HWY_TARGET)))

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using word_tag = hn::ScalableTag<std::uint64_t>;
using words = hn::Vec<word_tag>;

/// The 64-bit product of the low 32 bits of each pair of lanes.
HWY_INLINE words half_product(words a, words b) {
#if HWY_TARGET == HWY_SCALAR
  return hn::Set(word_tag(), (hn::GetLane(a) & low_mask(32)) * (hn::GetLane(b) & low_mask(32)));
#else
  const hn::Repartition<std::uint32_t, word_tag> halves;
  return hn::MulEven(hn::BitCast(halves, a), hn::BitCast(halves, b));
#endif
}

/// Returns 1 in the lanes that have an odd number of ones, and 0 in the others.
HWY_INLINE words parities(words x) {
#if HWY_ARCH_X86 && KWISE_X86_COUNTS_ONES(HWY_TARGET)
  return hn::PopulationCount(x) & hn::Set(word_tag(), 1);
#else
  x ^= hn::ShiftLeft<32>(x);
  x ^= hn::ShiftLeft<16>(x);
  x ^= hn::ShiftLeft<8>(x);
  x ^= hn::ShiftLeft<4>(x);
  x ^= hn::ShiftLeft<2>(x);
  return hn::ShiftRight<63>(x ^ (x + x));
#endif
}

#if !KWISE_NATIVE_CARRYLESS

/// Stands in for `field_lanes` on a target that has no carry-less multiplication.
struct lane_by_lane {
  static constexpr unsigned shift() { return 0; }
  words product(words a, words b) const { return multiply(a, b); }
  static words total(words sum) { return sum; }

  words multiply(words a, words b) const {
    constexpr word_tag d;
    std::uint64_t left[hn::MaxLanes(d)];
    std::uint64_t right[hn::MaxLanes(d)];
    hn::StoreU(a, d, left);
    hn::StoreU(b, d, right);
    for (std::size_t i = 0; i < hn::Lanes(d); ++i) left[i] = field.multiply(left[i], right[i]);
    return hn::LoadU(d, left);
  }

  binary_field field;
};

template <class Work>
void with_field_lanes(const binary_field& field, const Work& work) {
  work(lane_by_lane{field});
}

#else

struct wide_words {
  words low;
  words high;
};

/// The 128-bit products of the even and of the odd lanes, as the instruction leaves them.
struct lane_products {
  HWY_INLINE lane_products& operator^=(const lane_products other) {
    return *this = {even ^ other.even, odd ^ other.odd};
  }
  HWY_INLINE wide_words by_halves() const {
    return {hn::InterleaveLower(word_tag(), even, odd), hn::InterleaveUpper(word_tag(), even, odd)};
  }

  words even;
  words odd;
};

/// With `Full`, AVX2 uses the 256-bit VPCLMULQDQ that some of its CPUs have. Highway knows that
/// instruction only together with AVX-512.
template <bool Full>
HWY_INLINE lane_products raw_products(words a, words b) {
#if HWY_TARGET == HWY_AVX2
  if constexpr (Full) {
    lane_products both;
    asm("vpclmulqdq $0x00, %2, %1, %0" : "=x"(both.even.raw) : "x"(a.raw), "x"(b.raw));
    asm("vpclmulqdq $0x11, %2, %1, %0" : "=x"(both.odd.raw) : "x"(a.raw), "x"(b.raw));
    return both;
  }
#endif
  return {hn::CLMulLower(a, b), hn::CLMulUpper(a, b)};
}

template <bool Full>
HWY_INLINE wide_words carryless_products(words a, words b) {
  return raw_products<Full>(a, b).by_halves();
}

/// Multiplication in GF(2^p) in each lane, for a `Field` that supplies `reduce` and `shift`. The
/// first factor and the result are shifted left by `shift()` bits. Reduction is linear, so the
/// results of several calls of `product` may be added before one call of `total` reduces them.
template <class Field, bool Full>
struct field_lanes {
  static HWY_INLINE lane_products product(words a, words b) { return raw_products<Full>(a, b); }
  HWY_INLINE words total(const lane_products sum) const {
    return static_cast<const Field&>(*this).reduce(sum.by_halves());
  }
  HWY_INLINE words multiply(words a, words b) const { return total(product(a, b)); }
};

inline bool has_full_width_products() {
#if HWY_TARGET == HWY_AVX2
  return __builtin_cpu_supports("vpclmulqdq") != 0;
#else
  return false;
#endif
}

/// GF(2^64) under the default modulus, where x^64 = (1 + x)(1 + x^3). A fold multiplies the high
/// word by those two factors, and adds it to the low word.
template <bool Full>
struct gf64_lanes : field_lanes<gf64_lanes<Full>, Full> {
  static constexpr unsigned shift() { return 0; }

  static HWY_INLINE words reduce(const wide_words product) {
    // The fold pushes the highest four bits past x^64 again. This table holds their second fold.
    alignas(16) static constexpr std::uint8_t second_fold[16] = {0x00, 0x1B, 0x2D, 0x36, 0x5A, 0x41,
                                                                 0x77, 0x6C, 0xAF, 0xB4, 0x82, 0x99,
                                                                 0xF5, 0xEE, 0xD8, 0xC3};
    const auto table = hn::LoadDup128(hn::Repartition<std::uint8_t, word_tag>(), second_fold);
    const words folded = product.high ^ (product.high + product.high);
    return (product.low ^ hn::TableLookupBytes(table, hn::ShiftRight<60>(product.high))) ^
           (folded ^ hn::ShiftLeft<3>(folded));
  }
};

/// Any binary field, by Barrett's reduction. Its shift is to the top of the word, so that the part
/// to reduce is exactly the high word.
template <bool Full>
class barrett_lanes : public field_lanes<barrett_lanes<Full>, Full> {
public:
  explicit barrett_lanes(const binary_field& field)
      : shift_(64 - field.degree()), tail_(low_word(field.modulus() << shift_)) {
    std::uint64_t remainder = tail_;
    for (unsigned bit = 64; bit-- > shift_;) {
      reciprocal_ |= (remainder >> 63) << bit;
      remainder = (remainder << 1) ^ ((remainder >> 63) * tail_);
    }
  }

  unsigned shift() const { return shift_; }

  HWY_INLINE words reduce(const wide_words product) const {
    const words quotient =
        product.high ^
        carryless_products<Full>(product.high, hn::Set(word_tag(), reciprocal_)).high;
    return product.low ^ carryless_products<Full>(quotient, hn::Set(word_tag(), tail_)).low;
  }

private:
  unsigned shift_;
  std::uint64_t tail_;
  std::uint64_t reciprocal_ = 0;  // x^2p / modulus, without its leading term
};

/// A field whose modulus has few terms, so that shifts reduce a product as in `binary_field`. Its
/// elements are shifted to the top of the word, as those of `barrett_lanes` are.
template <bool Full>
class sparse_lanes : public field_lanes<sparse_lanes<Full>, Full> {
public:
  explicit sparse_lanes(const binary_field& field) : shift_(64 - field.degree()) {
    for (unsigned j = 0; j < 3; ++j) taps_[j] = static_cast<int>(shift_ + field.tap(j));
  }

  unsigned shift() const { return shift_; }

  HWY_INLINE words reduce(const wide_words product) const {
    const words over = product.high ^ hn::Xor3(hn::ShiftRightSame(product.high, 64 - taps_[0]),
                                               hn::ShiftRightSame(product.high, 64 - taps_[1]),
                                               hn::ShiftRightSame(product.high, 64 - taps_[2]));
    return hn::Xor3(product.low, hn::ShiftLeftSame(over, static_cast<int>(shift_)),
                    hn::Xor3(hn::ShiftLeftSame(over, taps_[0]), hn::ShiftLeftSame(over, taps_[1]),
                             hn::ShiftLeftSame(over, taps_[2])));
  }

private:
  unsigned shift_;
  int taps_[3] = {};
};

template <bool Full, class Work>
void with_field_lanes_of_width(const binary_field& field, const Work& work) {
  if (field.modulus() == gf2<64>::at_run_time().modulus()) return work(gf64_lanes<Full>());
  if (field.is_sparse()) return work(sparse_lanes<Full>(field));
  work(barrett_lanes<Full>(field));
}

/// Calls `work` with the fastest `field_lanes` for this field and this CPU.
template <class Work>
void with_field_lanes(const binary_field& field, const Work& work) {
  if (has_full_width_products())
    return with_field_lanes_of_width<HWY_TARGET == HWY_AVX2>(field, work);
  with_field_lanes_of_width<false>(field, work);
}

#endif

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
