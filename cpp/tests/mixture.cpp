// What is kept when a mixture is reduced.
#include "estimation/mixture.hpp"

#include "check.hpp"

using namespace firstpath;

namespace {

Hypothesis at(double x, double weight, std::uint32_t pace) {
  Hypothesis made{{{x}}, weight, pace};
  for (std::size_t i = 0; i < kCoordinates; ++i) made.state.covariance[i][i] = 1;
  return made;
}

void a_faint_rival_keeps_a_place() {
  Mixture all(9), kept(9);
  for (std::uint32_t pace = 0; pace < 8; ++pace) all.add(at(0, 1, pace));
  all.add(at(100, 1e-8, 0));
  kept.reduce(all, 8);
  CHECK(kept.size() == 7);
  CHECK_NEAR(kept[6].state.mean[kX], 100, 0);
  CHECK_NEAR(kept[6].weight, 1e-8 / 6, 1e-15);
}

void one_mode_merges_into_its_moments() {
  Mixture all(2), kept(2);
  all.add(at(0, 3, 0)), all.add(at(1, 1, 0));
  kept.reduce(all, 2);
  CHECK(kept.size() == 1);
  CHECK_NEAR(kept[0].state.mean[kX], 0.25, 1e-15);
  CHECK_NEAR(kept[0].state.covariance[kX][kX], 1 + 0.25 * 0.75, 1e-15);
}

}  // namespace

int main() {
  a_faint_rival_keeps_a_place();
  one_mode_merges_into_its_moments();
  return check::status();
}
