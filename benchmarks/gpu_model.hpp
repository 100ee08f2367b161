#pragma once

#include <algorithm>
#include <cmath>
#include <span>

#include "tests/simulator/control.hpp"

// A model of an H100's time for the steps that the simulator has counted. It has never been
// compared with a GPU, so it serves to rank ways of doing the same work, and is no measurement.
// It ignores the latency of dependent loads, and that PTX is not machine code.
namespace kwise::bench::h100 {

inline constexpr int multiprocessors = 132;
inline constexpr double clocks_per_second = 1.755e9;
/// The instructions of warps that a multiprocessor starts in a clock, if it has enough warps.
inline constexpr double instructions_per_clock = 2;
inline constexpr double saturating_warps = 12;
inline constexpr double step_seconds = 3e-6;

inline constexpr double sector_bytes = 32;
inline constexpr double l1_bytes = 192 << 10;
inline constexpr double l1_sectors_per_clock = 4;
inline constexpr double l2_bytes_per_second = 5.5e12;
inline constexpr double memory_bytes_per_second = 3e12;
inline constexpr double host_bytes_per_second = 5e10;

/// A launch takes as long as the slowest of its arithmetic, its two caches and the memory.
inline double kernel_seconds(const simulator::step& launch) {
  const auto real = [](std::uint64_t count) { return static_cast<double>(count); };
  const double busiest_blocks = std::ceil(real(launch.blocks) / multiprocessors);
  const double busiest_share = busiest_blocks / real(launch.blocks);
  const double warps =
      std::min(busiest_blocks, real(launch.resident)) * std::ceil(real(launch.threads) / 32);
  const double issue_rate = instructions_per_clock * std::min(1.0, warps / saturating_warps);
  const double issue_clocks =
      busiest_share * real(launch.instructions + launch.conflicts) / issue_rate;
  const double l1_clocks =
      busiest_share * real(launch.loads + launch.stores) / l1_sectors_per_clock;
  // If all that a launch reads fits in the first cache, each sector misses once, and else always.
  const std::uint64_t misses =
      real(launch.read) * sector_bytes <= l1_bytes ? launch.read : launch.loads;
  const double l2_bytes = real(misses + launch.stores + launch.global_atomics) * sector_bytes;
  const double memory_bytes = real(launch.read + launch.written) * sector_bytes;
  return std::max({issue_clocks / clocks_per_second, l1_clocks / clocks_per_second,
                   l2_bytes / l2_bytes_per_second, memory_bytes / memory_bytes_per_second});
}

/// The time of steps that run one after another.
inline double seconds(std::span<const simulator::step> steps) {
  double total = 0;
  for (const simulator::step& step : steps) {
    const double bytes_per_second = step.host ? host_bytes_per_second : memory_bytes_per_second;
    total += step_seconds + (step.kind == simulator::step::type::launch
                                 ? kernel_seconds(step)
                                 : static_cast<double>(step.bytes) / bytes_per_second);
  }
  return total;
}

/// The time of one step that moves each byte once, as cudaMemset does.
inline double limit(double bytes) { return step_seconds + bytes / memory_bytes_per_second; }

}  // namespace kwise::bench::h100
