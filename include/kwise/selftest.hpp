#pragma once

#include <kwise/detail/cxx20.hpp>
#include <kwise/executor.hpp>

namespace kwise {

struct selftest_options {
  /// If this is set, the test uses smaller sizes, which suit a simulator or a slow machine.
  bool quick = false;
};

struct selftest_check {
  std::string name;
  bool passed = false;
  /// If the check failed, this says what differed or what was thrown.
  std::string failure;
};

struct selftest_rate {
  std::string name;
  double per_second = 0;
  /// The rate counts "bytes", "keys" or "seeds".
  std::string unit;
};

struct selftest_report {
  bool passed = false;
  /// The test ran on this back end, named as by `kwise::name`.
  std::string_view backend;
  /// This is true if carry-less products use `clmad` on a GPU, or PCLMULQDQ or PMULL on a CPU.
  bool has_carryless_instruction = false;
  std::vector<selftest_check> checks;
  /// The rates are measured only if every check passed, and are otherwise empty.
  std::vector<selftest_rate> rates;
};

/// Compares every primitive on this back end with the reference, and then times the main ones and a
/// plain memset. It takes under a minute. Throws environment_error only if this machine lacks the
/// back end. Any later failure is reported as a check that did not pass.
selftest_report selftest(const executor& where, const selftest_options& options = {});

}  // namespace kwise
