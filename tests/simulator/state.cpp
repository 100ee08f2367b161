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

bool prints_counts() {
  static const bool is_wanted = from_environment("KWISE_SIMULATOR_COUNTS", 0) != 0;
  return is_wanted;
}

void print_contexts() {
  for (const int device : settings().contexts)
    std::fprintf(stderr, "context on device %d\n", device);
}

void print(const step& done) {
  if (done.kind != step::type::launch) {
    std::fprintf(stderr, "%s bytes=%" PRIu64 " host=%d\n",
                 done.kind == step::type::set ? "set" : "copy", done.bytes, done.host ? 1 : 0);
    return;
  }
  std::fprintf(stderr,
               "launch blocks=%" PRIu64 " threads=%" PRIu64 " resident=%" PRIu64
               " instructions=%" PRIu64 " conflicts=%" PRIu64 " loads=%" PRIu64 " stores=%" PRIu64
               " global_atomics=%" PRIu64 " read=%" PRIu64 " written=%" PRIu64 " %.120s\n",
               done.blocks, done.threads, done.resident, done.instructions, done.conflicts,
               done.loads, done.stores, done.global_atomics, done.read, done.written,
               demangled(done.kernel).c_str());
}

struct configured_control : control {
  configured_control() {
    devices = static_cast<int>(from_environment("KWISE_SIMULATOR_DEVICES", 1));
    multiprocessors = static_cast<int>(from_environment("KWISE_SIMULATOR_MULTIPROCESSORS", 2));
    schedule_seed = from_environment("KWISE_SIMULATOR_SEED", 0);
    fail_allocation = from_environment("KWISE_SIMULATOR_FAIL_ALLOCATION", 0);
    fail_launch = from_environment("KWISE_SIMULATOR_FAIL_LAUNCH", 0);
    defect = text_from_environment("KWISE_SIMULATOR_DEFECT");
    miscompiled = text_from_environment("KWISE_SIMULATOR_MISCOMPILED");
    if (prints_counts()) std::atexit(print_contexts);
  }
};

}  // namespace

control& settings() { return forever<configured_control>(); }

bool reports_steps() { return settings().records_steps || prints_counts(); }

void report(const step& done) {
  if (settings().records_steps) settings().steps.push_back(done);
  if (prints_counts()) print(done);
}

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
