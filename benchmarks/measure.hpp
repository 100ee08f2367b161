#pragma once

#include <benchmark/benchmark.h>

#include <functional>
#include <kwise/kwise.hpp>
#include <random>
#include <string>

namespace kwise::bench {

using work = std::function<void()>;

/// Registers a benchmark of `items` items. `prepare` runs untimed, and returns the work to time.
inline void measure(const std::string& name, std::uint64_t items,
                    const std::function<work()>& prepare) {
  benchmark::RegisterBenchmark(name.c_str(), [=](benchmark::State& state) {
    const work timed = prepare();
    for ([[maybe_unused]] const auto iteration : state) {
      timed();
      benchmark::ClobberMemory();
    }
    state.SetItemsProcessed(state.iterations() * static_cast<std::int64_t>(items));
  })->UseRealTime();
}

void add_generators();
void add_sweeps();

}  // namespace kwise::bench
