#pragma once

#include "firstpath/geometry.hpp"

namespace firstpath {

/// A frame, in which the cells of width `cell` times any power of two have a corner at the origin.
struct Lattice {
  Point origin, axis = {1, 0};
  double cell = 1;

  Point from_world(Point p) const { return rotate(p - origin, {axis.x, -axis.y}); }
  Point to_world(Point p) const { return origin + rotate(p, axis); }
};

}  // namespace firstpath
