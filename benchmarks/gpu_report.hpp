#pragma once

#include <cuda_runtime_api.h>

#include <chrono>
#include <functional>
#include <kwise/executor.hpp>

#include "benchmarks/gpu_model.hpp"

namespace kwise::bench {

inline bool is_simulated() { return simulator::find_control() != nullptr; }

/// The time of some work. On a GPU that is the best of seven runs. On the simulator it is the
/// model's time for an H100, which is no measurement.
struct gpu_time {
  explicit gpu_time(const std::function<void()>& work) {
    synchronize(cuda{});
    is_simulated() ? model(work) : measure(work);
  }

  double seconds = 1e9;
  std::size_t steps = 0;  ///< The launches, memsets and copies, which only the simulator counts.

private:
  void measure(const std::function<void()>& work) {
    constexpr int repeats = 7;
    for (int repeat = 0; repeat < repeats; ++repeat) {
      const auto start = std::chrono::steady_clock::now();
      work();
      synchronize(cuda{});
      const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
      seconds = std::min(seconds, taken.count());
    }
  }

  void model(const std::function<void()>& work) {
    simulator::control& control = *simulator::find_control();
    control.multiprocessors = h100::multiprocessors;
    control.records_steps = true;
    work();
    synchronize(cuda{});
    control.records_steps = false;
    seconds = h100::seconds(control.steps);
    steps = control.steps.size();
    control.steps.clear();
  }
};

/// The least time for work that reads and writes so many bytes: that of a memset of as many. `room`
/// must hold them on the device.
inline double limit_seconds(void* room, std::size_t bytes) {
  if (is_simulated()) return h100::limit(static_cast<double>(bytes));
  return gpu_time([&] { cudaMemset(room, 1, bytes); }).seconds;
}

}  // namespace kwise::bench
