#pragma once

#include <atomic>
#include <chrono>
#include <kwise/maxcut.hpp>
#include <limits>
#include <thread>

namespace kwise::detail {

/// Tells the threads of a search when to stop: at the deadline, or when the caller's progress
/// callback returns false or throws. Only the thread that made the watch calls the callback, so it
/// must keep asking while it waits for the others. Every thread looks at the deadline.
class search_watch {
public:
  explicit search_watch(const progress_callback& on_progress) : on_progress_(on_progress) {}

  /// Returns the time in seconds. Tests put a clock of their own here.
  static inline double (*now)() = [] {
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch())
        .count();
  };

  double elapsed() const { return now() - start_; }
  /// Reports `passes` to the callback, and returns whether to stop. Once true, it stays true.
  bool must_stop() {
    if (!has_stopped_ && elapsed() > deadline) has_stopped_ = true;
    if (has_stopped_ || std::this_thread::get_id() != owner_) return has_stopped_;
    try {
      if (on_progress_ && !on_progress_(passes)) has_stopped_ = true;
    } catch (...) {
      has_stopped_ = true;
      throw;
    }
    return has_stopped_;
  }
  bool has_stopped() const { return has_stopped_; }

  progress passes{};
  double deadline = std::numeric_limits<double>::infinity();  ///< in elapsed seconds

private:
  const progress_callback& on_progress_;
  double start_ = now();
  std::thread::id owner_ = std::this_thread::get_id();
  std::atomic<bool> has_stopped_ = false;
};

}  // namespace kwise::detail
