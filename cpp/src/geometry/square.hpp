#pragma once

#include <array>
#include <cmath>

#include "geometry/wall.hpp"

namespace firstpath {

/// `p` turned counter-clockwise by a right angle, exactly.
constexpr Point perpendicular(Point p) { return {-p.y, p.x}; }

/// A closed square.
struct Square {
  Point center;
  Point half;  // from the centre to the middle of a wall

  /// Counter-clockwise.
  std::array<Point, 4> corners() const {
    const Point a = half + perpendicular(half), b = perpendicular(a);
    return {center + a, center + b, center - a, center - b};
  }

  bool covers(Point p) const {
    const Point offset = p - center;
    return std::max(std::abs(dot(offset, half)), std::abs(cross(offset, half))) <= dot(half, half);
  }

  bool touches(const Segment& ray) const {
    const Point along = ray.to - ray.from;
    const double reach = std::abs(dot(along, half)) + std::abs(cross(along, half));
    if (std::abs(side(ray, center)) > reach) return false;  // most are clear of the whole line
    const auto c = corners();
    for (int k = 0; k < 4; ++k) {
      if (firstpath::touches(ray, {c[k], c[(k + 1) % 4]})) return true;
    }
    return covers(ray.from);
  }

  /// Whether one of the walls has a specular point, visible or not.
  bool reflects(Point base, Point mobile) const {
    Point out = half;
    for (int k = 0; k < 4; ++k, out = perpendicular(out)) {
      const Point along = perpendicular(out);
      if (Mirror(center + out - along, 2 * along, base, mobile).reflects()) return true;
    }
    return false;
  }
};

}  // namespace firstpath
