#pragma once

#include <vector>

#include "simulation/draws.hpp"

namespace firstpath {

/// Draws a square that cuts the direct path and covers neither end, however rare such squares are.
/// The link lies along x, about the origin.
class Obstacles {
 public:
  Obstacles(const BooleanModel& model, const LinkSettings& link);

  Square operator()(RandomStream& random) const;

 private:
  struct Orientation {
    Point axis;  // within 45 degrees of the link
    double weight;
  };

  double distance_;
  std::vector<Orientation> orientations_;  // none if they are uniform
  Choice<double> widths_;
};

}  // namespace firstpath
