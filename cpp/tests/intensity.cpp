#include "analytic/intensity/intensity.hpp"

#include <algorithm>
#include <cmath>

#include "check.hpp"

using namespace firstpath;

int main() {
  // Walls at 20 and 50 degrees. At the path length d sin 50 / sin 30, the angle of incidence on the
  // second is 30 degrees, so a leg runs along the first and the rate has a kink.
  const BooleanModel city(100, {20}, BooleanModel::List{20, 50});
  const Intensity intensity(city, {.distance = 100, .blocking = Blocking::independent});
  const double bias = 200 * std::sin(50 * kPi / 180) - 100;
  const auto is_there = [&](double kink) { return std::abs(kink - bias) < 1e-10; };
  CHECK(std::ranges::any_of(intensity.hazard({}).kinks, is_there));

  const auto bend = [&](double b) {
    return intensity.log_rate(b - 1e-3) - 2 * intensity.log_rate(b) + intensity.log_rate(b + 1e-3);
  };
  CHECK(std::abs(bend(bias)) > 100 * std::abs(bend(bias + 1)));
  return check::status();
}
