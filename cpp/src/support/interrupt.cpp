#include "support/interrupt.hpp"

namespace firstpath {
namespace {
thread_local InterruptScope* innermost = nullptr;
}

InterruptScope::InterruptScope(void (*poll)()) : poll_(poll), outer_(innermost) {
  innermost = this;
}

InterruptScope::~InterruptScope() { innermost = outer_; }

void check_interrupt() {
  InterruptScope* scope = innermost;
  if (!scope) return;
  const auto now = std::chrono::steady_clock::now();
  if (now < scope->next_) return;
  const bool is_first = scope->next_.time_since_epoch().count() == 0;  // short work never polls
  scope->next_ = now + std::chrono::milliseconds(50);
  if (!is_first) scope->poll_();
}

}  // namespace firstpath
