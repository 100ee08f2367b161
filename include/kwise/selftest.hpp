#pragma once

#include <kwise/detail/cxx20.hpp>
#include <kwise/executor.hpp>

namespace kwise {

struct selftest_options {
  bool quick = false;  ///< smaller sizes, for a simulator or a slow machine
};

struct selftest_check {
  std::string name;
  bool passed = false;
  std::string failure;  ///< what differed, or what was thrown
};

struct selftest_rate {
  std::string name;
  double per_second = 0;
  std::string unit;  ///< "bytes", "keys" or "seeds"
};

struct selftest_report {
  bool passed = false;
  std::string_view backend;                ///< where it ran, as `kwise::name` gives it
  bool has_carryless_instruction = false;  ///< `clmad` on a GPU, PCLMULQDQ or PMULL on a CPU
  std::vector<selftest_check> checks;
  std::vector<selftest_rate> rates;  ///< empty unless every check passed
};

/// Compares every primitive on this back end with the reference, and then times the main ones
/// beside a plain memset. It takes under a minute. Throws environment_error only if there is no
/// such back end here: any later failure is a check that did not pass.
selftest_report selftest(const executor& where, const selftest_options& options = {});

}  // namespace kwise
