#pragma once

#include <chrono>
#include <functional>
#include <kwise/detail/cxx20.hpp>
#include <kwise/error.hpp>

// A `stop_scope` cancels the long calls that have no result until they end. Those are reading
// files, `verify`, `freivalds`, descents, bounds, projections, the bulk calls of sketches, and the
// set-up of Max-SAT.
namespace kwise {

/// A long call throws this exception when a `stop_scope` cancels it.
class stopped : public error {
public:
  stopped() : error("the call was stopped") {}
};

namespace detail {
/// Polls the calling thread's innermost `stop_scope`, if there is one and the next poll is due, and
/// throws `stopped` if it says to stop. A scope belongs to one thread, so that thread's workers
/// never throw here.
void throw_if_stopped();
}  // namespace detail

/// While a `stop_scope` lives, the long calls of its thread call `goes_on` about twenty times a
/// second, and throw `stopped` if it returns false. `goes_on` may instead throw an exception of its
/// own. Scopes nest, and only the innermost one is asked.
class stop_scope {
public:
  explicit stop_scope(std::function<bool()> goes_on);
  stop_scope(const stop_scope&) = delete;
  stop_scope& operator=(const stop_scope&) = delete;
  ~stop_scope();

private:
  friend void detail::throw_if_stopped();

  std::function<bool()> goes_on_;
  stop_scope* outer_;
  std::chrono::steady_clock::time_point next_poll_{};
};

}  // namespace kwise
