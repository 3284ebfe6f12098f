#include "parallel.hpp"

#include <algorithm>
#include <stdexcept>
#include <vector>

#include "check.hpp"
#include "interrupt.hpp"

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
  return check::status();
}
