#pragma once

#include <algorithm>

#include "kernels/runtime/cuda/runtime.hpp"

// Estimates of time, by which the library chooses how to make a table. The rates are assumed for
// one multiprocessor of an H100, and were never measured. Only their ratios matter, and a wrong
// estimate costs time but never changes a value.
namespace kwise::detail::gpu {

/// The time of a launch, memset or copy that has nothing to do.
inline constexpr double launch_seconds = 3e-6;
/// A multiprocessor starts two integer instructions of a warp in each clock, at 1.755 GHz.
inline constexpr double instructions_per_second = 2 * warp_threads * 1.755e9;
/// With fewer threads than this, a multiprocessor starts proportionally fewer instructions.
inline constexpr unsigned saturating_threads = 12 * warp_threads;
/// Each of 132 multiprocessors gets this share of a memory of 3 TB/s.
inline constexpr double bytes_per_second = 3e12 / 132;

struct cost {
  double seconds = 0;
  /// The instructions of all threads together, with those of a warp's idle lanes.
  double instructions = 0;

  /// Where the memory makes two times equal, the one with fewer instructions is the safer choice.
  auto operator<=>(const cost&) const = default;

  cost operator+(const cost& other) const {
    return {seconds + other.seconds, instructions + other.instructions};
  }
};

struct launch_work {
  double threads;
  double instructions;
  double bytes;  ///< What the launch reads from the device's memory and writes to it.
};

/// The cost of one launch on the current device. Arithmetic and memory traffic overlap, so the
/// slower of them sets the time.
inline cost cost_of(const launch_work& work) {
  const double processors = multiprocessors();
  const double busy_processors = std::min(processors, work.threads / saturating_threads);
  const double arithmetic = work.instructions / (busy_processors * instructions_per_second);
  const double memory = work.bytes / (processors * bytes_per_second);
  return {launch_seconds + std::max(arithmetic, memory), work.instructions};
}

}  // namespace kwise::detail::gpu
