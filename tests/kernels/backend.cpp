#include "tests/kernels/backend.hpp"

#include <hwy/targets.h>

#include "tests/simulator/control.hpp"

namespace kwise::test {

void backend::SetUp() {
  hwy::SetSupportedTargetsForTest(GetParam().vector_target);
  if (auto* const control = simulator::find_control())
    control->schedule_seed = GetParam().schedule_seed;
}

void backend::TearDown() {
  hwy::SetSupportedTargetsForTest(0);
  if (auto* const control = simulator::find_control()) {
    synchronize(where());
    EXPECT_EQ(control->live_allocations, 0U);
  }
}

bool backend::is_slow() {
  return std::holds_alternative<reference>(where()) || simulator::find_control() != nullptr;
}

}  // namespace kwise::test
