#include <kwise/stop.hpp>
#include <utility>

namespace kwise {
namespace {

/// `stop_scope` promises to ask about twenty times a second.
constexpr std::chrono::milliseconds poll_interval{50};

thread_local stop_scope* innermost_scope = nullptr;

}  // namespace

stop_scope::stop_scope(std::function<bool()> goes_on)
    : goes_on_(std::move(goes_on)), outer_(std::exchange(innermost_scope, this)) {}

stop_scope::~stop_scope() { innermost_scope = outer_; }

void detail::throw_if_stopped() {
  stop_scope* const scope = innermost_scope;
  if (scope == nullptr || std::chrono::steady_clock::now() < scope->next_poll_) return;
  if (!scope->goes_on_()) throw stopped();
  scope->next_poll_ = std::chrono::steady_clock::now() + poll_interval;
}

}  // namespace kwise
