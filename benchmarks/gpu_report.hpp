#pragma once

#include <chrono>
#include <functional>
#include <kwise/executor.hpp>

#include "tests/simulator/control.hpp"

namespace kwise::bench {

/// The best time of some work on a GPU, or its counts on the simulator.
struct gpu_report {
  explicit gpu_report(const std::function<void()>& work) {
    simulator::control* const control = simulator::find_control();
    for (int repeat = 0; repeat < (control != nullptr ? 1 : 7); ++repeat) {
      synchronize(cuda{});
      if (control != nullptr) {
        for (auto& [kernel, own] : control->kernels) own = {};
      }
      const auto start = std::chrono::steady_clock::now();
      work();
      synchronize(cuda{});
      seconds = std::min(
          seconds, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
    }
    if (control == nullptr) return;
    for (const auto& [kernel, own] : control->kernels) {
      counts = {counts.launches + own.launches,      counts.instructions + own.instructions,
                counts.sectors + own.sectors,        counts.bank_conflicts + own.bank_conflicts,
                std::max(counts.blocks, own.blocks), counts.carryless + own.carryless};
    }
  }

  double seconds = 1e9;
  simulator::kernel_counts counts;
};

}  // namespace kwise::bench
