#include <kwise/stop.hpp>
#include <utility>

namespace kwise {
namespace {

thread_local stop_scope* innermost_scope = nullptr;

}  // namespace

stop_scope::stop_scope(std::function<bool()> goes_on)
    : goes_on_(std::move(goes_on)), outer_(std::exchange(innermost_scope, this)) {}

stop_scope::~stop_scope() { innermost_scope = outer_; }

void detail::heed_stop() {
  stop_scope* const scope = innermost_scope;
  if (scope == nullptr || std::chrono::steady_clock::now() < scope->next_look_) return;
  if (!scope->goes_on_()) throw stopped();
  scope->next_look_ = std::chrono::steady_clock::now() + std::chrono::milliseconds(50);
}

}  // namespace kwise
