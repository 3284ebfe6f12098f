#pragma once

#include <cmath>

namespace firstpath {

struct ValueAndSlope {
  double value, slope;
};

/// The least x in [low, high] at which a rising function reaches zero, to within `resolution`.
/// Newton's method from `x`, with bisection wherever a step leaves the bracket, or if it stalls.
template <class Function>
double find_root(Function f, double low, double high, double x, double resolution) {
  for (int step = 0;; ++step) {
    const auto [value, slope] = f(x);
    (value < 0 ? low : high) = x;
    double next = x - value / slope;
    if (std::isfinite(slope) && std::abs(next - x) <= resolution) return next;
    if (!(next > low && next < high) || (step > 12 && step % 2 == 1)) {
      next = low + (high - low) / 2;
      if (high - low <= resolution || next <= low || next >= high) return high;
    }
    x = next;
  }
}

}  // namespace firstpath
