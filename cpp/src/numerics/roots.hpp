#pragma once

#include <cmath>

namespace firstpath {

struct ValueAndSlope {
  double value, slope;
};

/// The least x in [low, high] at which a rising function reaches zero, to within `resolution`.
/// Newton's method from `x`, with bisection wherever a step leaves the bracket or fails to halve.
template <class Function>
double find_root(Function f, double low, double high, double x, double resolution) {
  for (double last_step = 2 * (high - low);;) {
    const auto [value, slope] = f(x);
    (value < 0 ? low : high) = x;
    double next = x - value / slope;
    if (std::isfinite(slope) && std::abs(next - x) <= resolution) return next;
    if (!(next > low && next < high && 2 * std::abs(next - x) <= last_step)) {
      next = low + (high - low) / 2;
      if (high - low <= resolution || next <= low || next >= high) return high;
    }
    last_step = std::abs(next - x);
    x = next;
  }
}

}  // namespace firstpath
