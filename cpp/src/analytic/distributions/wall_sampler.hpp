#pragma once

#include <cstdint>
#include <map>

#include "analytic/distributions/visible_reflections.hpp"
#include "firstpath/arrival.hpp"
#include "numerics/random.hpp"

namespace firstpath {

/// Draws the wall of a first reflection, given its bias.
class WallSampler {
 public:
  explicit WallSampler(const VisibleReflections& reflections) : reflections_(reflections) {}

  /// Everything but `los`.
  Arrival draw(double bias, RandomStream& random);

 private:
  Point draw_isotropic_normal(std::size_t source, double bias, RandomStream& random);
  double log_peak(std::size_t source, int step);

  const VisibleReflections& reflections_;
  std::vector<double> log_weights_;
  std::map<std::pair<std::size_t, int>, double> log_peaks_;
};

}  // namespace firstpath
