#pragma once

#include <dlfcn.h>

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <vector>

// What tests can set and see in the simulator. They find it at run time, so the same binary also
// runs on the real runtime.
namespace simulator {

/// One launch, memset or copy, with the work that it did. A sector is an aligned piece of 32 bytes
/// of global memory.
struct step {
  enum class type { launch, set, copy };

  type kind = type::launch;
  std::uint64_t bytes = 0;  ///< The size of a memset or a copy.
  bool host = false;        ///< Whether a copy reads or writes the host's memory.

  std::string kernel{};
  std::uint64_t blocks = 0;
  std::uint64_t threads = 0;         ///< The threads of one block.
  std::uint64_t resident = 0;        ///< The blocks that fit on one multiprocessor.
  std::uint64_t instructions = 0;    ///< The PTX instructions that warps issued.
  std::uint64_t conflicts = 0;       ///< The extra passes that shared memory's banks needed.
  std::uint64_t loads = 0;           ///< The sectors of each warp's loads, summed.
  std::uint64_t stores = 0;          ///< The sectors of each warp's stores, summed.
  std::uint64_t global_atomics = 0;  ///< The sectors of each warp's atomics, summed.
  std::uint64_t read = 0;            ///< The distinct sectors that were read.
  std::uint64_t written = 0;         ///< The distinct sectors that were written.
};

struct control {
  int devices = 1;
  int multiprocessors = 2;
  std::uint64_t schedule_seed = 0;  ///< 0: blocks and warps take turns in order
  /// Counted down by each allocation or launch; the one that reaches 0 fails.
  std::uint64_t fail_allocation = 0;
  std::uint64_t fail_launch = 0;
  /// The machine's defect: old-driver, driver-12.0, old-ptx, old-device, busy or no-pools.
  std::string defect;
  /// Kernels with this in their name flip a bit of what they store to global memory.
  std::string miscompiled;
  /// While this is set, each step that runs is appended to `steps`.
  bool records_steps = false;

  bool started = false;
  std::set<int> contexts;  ///< the devices that have ever had one
  /// This leaves out memory that is pinned for one context only, as the buffers are that the
  /// library keeps for its uploads and downloads.
  std::uint64_t live_allocations = 0;
  std::uint64_t host_waits = 0;  ///< calls that block the host, or may on a real device
  int last_launch_device = -1;
  /// How often each registered kernel was launched, by its mangled name.
  std::map<std::string, std::uint64_t> launches;
  std::vector<step> steps;
  /// What a kernel did wrong. Every call fails until a test clears it.
  std::string fault;
};

/// Null on the real runtime.
inline control* find_control() {
  auto* const entry =
      reinterpret_cast<control* (*)()>(dlsym(RTLD_DEFAULT, "kwise_simulator_control"));
  return entry != nullptr ? entry() : nullptr;
}

}  // namespace simulator
