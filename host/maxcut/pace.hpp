#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <utility>

namespace kwise::detail {

/// What a polish spends its time on. Their costs relate differently on each back end.
enum class activity { pass, temperature, selection, merge, round };

struct workload {
  std::uint64_t& operator[](activity kind) { return counts[static_cast<std::size_t>(kind)]; }

  std::array<std::uint64_t, 5> counts{};
};

/// Times each activity, to predict a longer run.
class pace {
public:
  double elapsed() const { return std::chrono::duration<double>(clock::now() - start_).count(); }

  /// Puts the time since the last call down to this work.
  void record(activity kind, std::uint64_t count = 1) {
    const double before = std::exchange(recorded_, elapsed());
    seconds_[static_cast<std::size_t>(kind)] += recorded_ - before;
    done_[kind] += count;
  }

  void skip() { recorded_ = elapsed(); }

  /// Needs a finished round, whose overhead stands in for what has not been timed yet.
  double seconds_for(const workload& work) const {
    double total = 0;
    for (std::size_t kind = 0; kind < seconds_.size(); ++kind) {
      const auto timed = done_.counts[kind] != 0 ? kind : static_cast<std::size_t>(activity::round);
      total += static_cast<double>(work.counts[kind]) * seconds_[timed] /
               static_cast<double>(done_.counts[timed]);
    }
    return total;
  }

private:
  using clock = std::chrono::steady_clock;

  clock::time_point start_ = clock::now();
  double recorded_ = 0;
  workload done_;
  std::array<double, 5> seconds_{};
};

}  // namespace kwise::detail
