// The path by way of one wall, in forms that do not cancel at small or large bias.
#pragma once

#include <algorithm>
#include <cmath>

#include "firstpath/geometry.hpp"

namespace firstpath {

/// The two legs of a path, each from an end of the link to the reflection point.
struct Legs {
  Point from_base, from_mobile;
  double offset = 0;  // from `legs_to_wall`: of the wall from the midpoint, along its normal
};

/// sqrt(s^2 - d^2): the minor axis of the ellipse of paths with this bias.
inline double minor_axis(double distance, double bias) {
  return std::sqrt(bias) * std::sqrt(bias + 2 * distance);
}

/// The legs for a wall with unit `normal`, given `minor_axis`.
inline Legs legs_to_wall(double distance, Point normal, double minor) {
  const double along = distance * std::abs(normal.x);
  const double larger = std::max(minor, along), smaller = std::min(minor, along);
  if (larger == 0) return {{distance / 2, 0}, {-distance / 2, 0}, 0};
  const double ratio = smaller / larger, twice_offset = larger * std::sqrt(1 + ratio * ratio);
  // One end is `far` from the wall and the other `near`. A leg advances `slope` along the wall
  // for each metre towards it.
  const double far = (twice_offset + along) / 2, near = minor * (minor / far / 4);
  const double slope = distance * normal.y / twice_offset;
  const double height = minor * (minor / twice_offset / 2) * normal.y;
  const double to_base = normal.x >= 0 ? far : near, to_mobile = normal.x >= 0 ? near : far;
  return {{to_base * (normal.x + slope * normal.y), height},
          {to_mobile * (normal.x - slope * normal.y), height},
          twice_offset / 2};
}

/// The legs of the path that reaches the mobile from `turn` past the bearing of the base.
inline Legs legs_at_bearing(double distance, double bias, double turn) {
  const double half_sine = std::sin(turn / 2);
  const double length =
      (bias / 2 + distance) * (bias / (bias + 2 * distance * half_sine * half_sine));
  const Point from_mobile = -length * unit(turn);
  return {from_mobile + Point{distance, 0}, from_mobile};
}

}  // namespace firstpath
