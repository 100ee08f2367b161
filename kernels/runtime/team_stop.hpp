#pragma once

#include <atomic>
#include <kwise/stop.hpp>

namespace kwise::detail {

/// Passes a stop on to all threads of one call. Only the calling thread has a `stop_scope`, and its
/// exception would otherwise wait for the long pieces of the others.
class team_stop {
public:
  /// Throws on the calling thread if its scope says to stop, and from then on returns false on the
  /// other threads.
  bool goes_on() {
    try {
      throw_if_stopped();
    } catch (...) {
      is_stopped_ = true;
      throw;
    }
    return !is_stopped_;
  }

private:
  std::atomic<bool> is_stopped_ = false;
};

}  // namespace kwise::detail
