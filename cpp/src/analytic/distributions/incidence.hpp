// The angle at which a path meets a wall, and the bearings that follow from it.
#pragma once

#include <utility>

#include "firstpath/geometry.hpp"
#include "firstpath/model.hpp"

namespace firstpath {

/// How a family's angle of incidence falls as the path grows: from that of its normal at zero bias
/// to `turned` less, with `remaining` left. Each is accurate when it is small.
struct Incidence {
  double turned, remaining;
};

Incidence incidence_at(double d, Point normal, double bias);
double bias_at(double d, Point normal, Incidence incidence);

/// The bearings, in the user's frame, of a family's two reflection points at this bias: on the wall
/// with its normal, and on the opposite wall.
std::pair<double, double> bearings(const LinkSettings& link, Point normal, double bias);

}  // namespace firstpath
