#include "support/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <stdexcept>
#include <thread>
#include <vector>

#include "check.hpp"
#include "support/interrupt.hpp"

using namespace firstpath;

int main() {
  std::vector<int> visits(1000);
  parallel_for(visits.size(), 4, [&](std::size_t i) { ++visits[i]; });
  CHECK(std::count(visits.begin(), visits.end(), 1) == 1000);

  CHECK_THROWS(std::range_error, parallel_for(1000, 4, [](std::size_t i) {
                 if (i == 500) throw std::range_error("a task failed");
               }));

  const InterruptScope scope([] { throw std::range_error("stop"); });
  CHECK_THROWS(std::range_error, parallel_for(~std::size_t{0}, 2, [](std::size_t) {}));

  // The caller's task ends, and the helper's would not.
  const auto caller = std::this_thread::get_id();
  std::atomic<bool> helping = false;
  CHECK_THROWS(std::range_error, parallel_for(2, 2, [&](std::size_t) {
                 while (std::this_thread::get_id() != caller) {
                   helping = true;
                   check_interrupt();
                 }
                 while (!helping) std::this_thread::yield();
               }));
  return check::status();
}
