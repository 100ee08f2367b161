// Says where the CUDA tests run. After a whole run on the simulator, checks that no kernel of the
// library was left out.
#include <iostream>

#include "tests/kernels/backend.hpp"
#include "tests/simulator/control.hpp"

namespace kwise::test {
namespace {

std::vector<backend_case> device_cases() {
  if (simulator::find_control() == nullptr) return {{"device", cuda{}}};
  return {{"in_order", cuda{}}, {"random_schedule", cuda{}, 0, 20261}};
}

INSTANTIATE_TEST_SUITE_P(cuda, backend, testing::ValuesIn(device_cases()),
                         testing::PrintToStringParamName());

bool launched_every_kernel(const simulator::control& control) {
  int registered = 0;
  int launched = 0;
  for (const auto& [name, launches] : control.launches) {
    if (!name.starts_with("_ZN5kwise6detail3gpu")) continue;
    ++registered;
    launched += launches != 0 ? 1 : 0;
    if (launches == 0) std::cout << "never launched: " << name << "\n";
  }
  std::cout << "launched " << launched << " of the library's " << registered << " kernels\n";
  return registered != 0 && launched == registered;
}

}  // namespace
}  // namespace kwise::test

int main(int count, char** arguments) {
  testing::InitGoogleTest(&count, arguments);
  simulator::control* const control = simulator::find_control();
  if (control != nullptr) control->devices = 2;
  const kwise::system_info system = kwise::describe_system();
  if (system.devices.empty()) {
    std::cout << "no device: " << system.no_device_reason
              << "; run this through scripts/simulate\n";
    return 1;
  }
  std::cout << "CUDA tests on: " << system.devices[0].name << "\n";
  const int status = RUN_ALL_TESTS();
  const bool is_whole_run = GTEST_FLAG_GET(filter) == "*" && !GTEST_FLAG_GET(list_tests);
  return control != nullptr && is_whole_run && !kwise::test::launched_every_kernel(*control)
             ? 1
             : status;
}
