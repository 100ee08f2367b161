// Sums of rows, in the arithmetic of their values. Highway includes this once for each target.
#if defined(KWISE_ROW_SUMS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef KWISE_ROW_SUMS_INL
#undef KWISE_ROW_SUMS_INL
#else
#define KWISE_ROW_SUMS_INL
#endif

#include "kernels/generate/cpu/methods.hpp"
#include "kernels/generate/cpu/vector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace kwise::detail::simd::HWY_NAMESPACE {

struct vector_xor {
  HWY_INLINE vector operator()(vector a, vector b) const { return a ^ b; }
};

/// Adds modulo `max` + 1. The sum may overflow a word, so it compares a with `max` - b instead.
template <class Word>
struct vector_modular_sum {
  HWY_INLINE vector operator()(vector a, vector b) const {
    // `using` would drop the attribute.
    typedef Word values __attribute__((vector_size(vector_bytes)));
    const auto left = __builtin_bit_cast(values, a);
    const values headroom = max - __builtin_bit_cast(values, b);
    const values sum = left + __builtin_bit_cast(values, b);
    return __builtin_bit_cast(vector, left > headroom ? left - headroom - 1 : sum);
  }

  Word max;
};

/// Calls `work` with the addition under which the job's family is linear.
template <class Work>
void with_row_sum(const table_job& job, const Work& work) {
  const std::uint64_t max = job.of.max_value();
  if (seed_radix(job.of) == 2) return work(vector_xor());
  if (job.bits == 8) return work(vector_modular_sum<std::uint8_t>{static_cast<std::uint8_t>(max)});
  if (job.bits == 16)
    return work(vector_modular_sum<std::uint16_t>{static_cast<std::uint16_t>(max)});
  if (job.bits == 32)
    return work(vector_modular_sum<std::uint32_t>{static_cast<std::uint32_t>(max)});
  work(vector_modular_sum<std::uint64_t>{max});
}

}  // namespace kwise::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
