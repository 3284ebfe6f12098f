// The law of one link's bias, in the form that a BiasTable holds it.
#pragma once

#include <span>
#include <vector>

#include "analytic/distributions/first_arrival.hpp"
#include "numerics/roots.hpp"

namespace firstpath {

/// y = log(-log(1 - cdf)) as a cubic spline in v, which is the law's z less that of its median.
class BiasProfile {
 public:
  /// It refers to `nodes`.
  BiasProfile(const FirstArrival& law, std::span<const double> nodes);

  /// The median's z.
  double centre() const { return centre_; }
  /// At the nodes.
  const std::vector<ValueAndSlope>& values() const { return values_; }
  /// At `t` of the way from a node to the next.
  ValueAndSlope between(std::size_t node, double t) const;
  /// The v of this y, and its slope by y. Past the nodes it is the nearest of them.
  ValueAndSlope inverse(double y) const;
  double bias_at(double v) const { return axis_.from_z(centre_ + v); }

  struct Moments {
    double mean, deviation;
  };
  Moments moments() const;

 private:
  LogAxis axis_;
  std::span<const double> nodes_;
  double centre_;
  std::vector<ValueAndSlope> values_;
};

}  // namespace firstpath
