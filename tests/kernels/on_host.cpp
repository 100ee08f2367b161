#include <hwy/targets.h>

#include <algorithm>

#include "kernels/generate/cpu/targets.hpp"
#include "tests/kernels/backend.hpp"

namespace kwise::test {
namespace {

// A target of a later Highway, which has a lower bit, must keep the fast paths of those before it.
static_assert(KWISE_X86_COUNTS_ONES(HWY_AVX3_DL) && KWISE_X86_COUNTS_ONES(HWY_AVX3_DL >> 1) &&
              !KWISE_X86_COUNTS_ONES(HWY_AVX3));
static_assert(KWISE_IS_NEON_WITH_AES(HWY_NEON) && KWISE_IS_NEON_WITH_AES(HWY_NEON >> 12) &&
              !KWISE_IS_NEON_WITH_AES(HWY_NEON << 1) && !KWISE_IS_NEON_WITH_AES(HWY_SVE));

/// The reference, and each vector target that the library has and this CPU runs.
std::vector<backend_case> host_cases() {
  std::vector<backend_case> cases{{"reference", reference{}}, {"three_threads", cpu{3}}};
  for (std::int64_t rest = hwy::SupportedTargets() | HWY_SCALAR | HWY_EMU128; rest != 0;
       rest &= rest - 1) {
    const std::int64_t target = rest & -rest;
    hwy::SetSupportedTargetsForTest(target | HWY_SCALAR | HWY_EMU128);
    const std::string chosen = describe_system().vector_target;
    if (std::ranges::count(cases, chosen, &backend_case::name) == 0)
      cases.push_back({chosen, cpu{1}, target | HWY_SCALAR | HWY_EMU128});
  }
  hwy::SetSupportedTargetsForTest(0);
  return cases;
}

INSTANTIATE_TEST_SUITE_P(host, backend, testing::ValuesIn(host_cases()),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace kwise::test
