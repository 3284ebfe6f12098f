// Lets the caller of long work stop it.
#pragma once

#include <chrono>

namespace firstpath {

/// While it lives, `check_interrupt` on this thread calls `poll`, at most every 50 ms. To stop the
/// work, `poll` throws.
class InterruptScope {
 public:
  explicit InterruptScope(void (*poll)());
  ~InterruptScope();
  InterruptScope(const InterruptScope&) = delete;
  InterruptScope& operator=(const InterruptScope&) = delete;

 private:
  friend void check_interrupt();
  void (*poll_)();
  InterruptScope* outer_;
  std::chrono::steady_clock::time_point next_{};
};

/// Long loops call this. It costs one reading of the clock.
void check_interrupt();

}  // namespace firstpath
