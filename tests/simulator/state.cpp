#include "tests/simulator/state.hpp"

#include <cxxabi.h>

#include <cinttypes>
#include <cstdio>
#include <cstdlib>
#include <memory>

namespace simulator {
namespace {

std::uint64_t from_environment(const char* name, std::uint64_t fallback) {
  const char* text = std::getenv(name);
  return text != nullptr ? std::strtoull(text, nullptr, 10) : fallback;
}

std::string text_from_environment(const char* name) {
  const char* text = std::getenv(name);
  return text != nullptr ? text : "";
}

void print_counts() {
  for (const int device : settings().contexts)
    std::fprintf(stderr, "context on device %d\n", device);
  std::fprintf(stderr, "%8s %14s %12s %10s  kernel\n", "launches", "instructions", "sectors",
               "conflicts");
  for (const auto& [name, counts] : settings().kernels) {
    if (counts.launches == 0) continue;
    std::fprintf(stderr, "%8" PRIu64 " %14" PRIu64 " %12" PRIu64 " %10" PRIu64 "  %.120s\n",
                 counts.launches, counts.instructions, counts.sectors, counts.bank_conflicts,
                 demangled(name).c_str());
  }
}

struct configured_control : control {
  configured_control() {
    devices = static_cast<int>(from_environment("KWISE_SIMULATOR_DEVICES", 1));
    schedule_seed = from_environment("KWISE_SIMULATOR_SEED", 0);
    fail_allocation = from_environment("KWISE_SIMULATOR_FAIL_ALLOCATION", 0);
    fail_launch = from_environment("KWISE_SIMULATOR_FAIL_LAUNCH", 0);
    defect = text_from_environment("KWISE_SIMULATOR_DEFECT");
    miscompiled = text_from_environment("KWISE_SIMULATOR_MISCOMPILED");
    if (from_environment("KWISE_SIMULATOR_COUNTS", 0) != 0) std::atexit(print_counts);
  }
};

}  // namespace

control& settings() { return forever<configured_control>(); }

void unsupported(const std::string& what) {
  std::fprintf(stderr, "simulator: not implemented: %s\n", what.c_str());
  std::abort();
}

std::string demangled(const std::string& name) {
  const std::unique_ptr<char, void (*)(void*)> text(
      abi::__cxa_demangle(name.c_str(), nullptr, nullptr, nullptr), std::free);
  return text ? text.get() : name;
}

std::string hex(std::uint64_t value) {
  char text[24];
  std::snprintf(text, sizeof text, "0x%" PRIx64, value);
  return text;
}

}  // namespace simulator

extern "C" simulator::control* kwise_simulator_control() { return &simulator::settings(); }
