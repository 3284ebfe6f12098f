#pragma once

#include <vector>

#include "analytic/distributions/first_arrival.hpp"
#include "numerics/roots.hpp"

namespace firstpath {

/// A bias density, cut off at `limit`, convolved with normal noise. Logarithms throughout, so that
/// it is as accurate thirty standard deviations out as at the peak.
class Convolution {
 public:
  Convolution(const FirstArrival& bias, double noise, double limit = kInf);

  /// The log-density at an error of v standard deviations, and its derivative by v.
  ValueAndSlope operator()(double v) const;

 private:
  double log_density(double x) const;  // of the bias, in standard deviations
  double log_density_slope(double x) const;
  void add_nodes(double end, double inward);
  ValueAndSlope around(double mode, double v) const;

  const FirstArrival& bias_;
  double noise_, log_noise_, limit_;
  std::vector<double> nodes_, log_masses_;  // near the ends, where the density is not smooth
};

}  // namespace firstpath
