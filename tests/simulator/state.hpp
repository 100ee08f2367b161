#pragma once

#include <stdexcept>
#include <string>

#include "tests/simulator/control.hpp"

namespace simulator {

/// Built on first use and never destroyed, because programs call the runtime from their static
/// constructors and from atexit.
template <class T>
T& forever() {
  static T* const instance = new T();
  return *instance;
}

control& settings();

/// Whether anyone reads the counts of steps. The distinct sectors are counted only then.
bool reports_steps();
/// Records or prints a step that has run, as the settings ask.
void report(const step& done);

/// The simulated program is wrong.
struct fault : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// The simulator lacks something. Ends the process, so that no test can pass by it.
[[noreturn]] void unsupported(const std::string& what);

std::string demangled(const std::string& name);
std::string hex(std::uint64_t value);

}  // namespace simulator
