#include "numerics/random.hpp"

#include "check.hpp"

using namespace firstpath;

int main() {
  // The known answers that the generator's authors published.
  CHECK(philox({0, 0, 0, 0}, 0) == PhiloxBlock{0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8});
  CHECK(philox({~0u, ~0u, ~0u, ~0u}, ~0ull) ==
        PhiloxBlock{0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd});
  CHECK(philox({0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344}, 0x299f31d0a4093822) ==
        PhiloxBlock{0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1});

  RandomStream stream(1, 2);
  double sum = 0;
  for (int i = 0; i < 100000; ++i) sum += stream.uniform();
  CHECK_NEAR(sum / 100000, 0.5, 4 * std::sqrt(1.0 / 12 / 100000));
  return check::status();
}
