// What a wall does to a ray: it blocks it or reflects it. Scenes and the simulator share this.
//
// Walls run counter-clockwise around their building, so outdoors is on their right.
#pragma once

#include <algorithm>
#include <cmath>

#include "firstpath/arrival.hpp"
#include "firstpath/geometry.hpp"
#include "numerics/constants.hpp"

namespace firstpath {

struct Segment {
  Point from, to;
};

/// Positive to the right of the segment's line and negative to its left.
inline double side(const Segment& s, Point p) { return cross(p - s.from, s.to - s.from); }

inline double norm(Point p) { return std::sqrt(dot(p, p)); }

/// From a point to the nearest one of a segment.
inline double distance_to(const Segment& s, Point p) {
  const Point along = s.to - s.from;
  return norm(p - s.from -
              std::clamp(dot(p - s.from, along) / dot(along, along), 0.0, 1.0) * along);
}

/// A direction after a mirror that lies `along` another.
inline Point mirrored(Point direction, Point along) {
  return 2 * dot(direction, along) / dot(along, along) * along - direction;
}

/// The image of a point in a wall's line.
inline Point image(Point p, const Segment& wall) {
  const Point along = wall.to - wall.from;
  return p + 2 * side(wall, p) / dot(along, along) * Point{-along.y, along.x};
}

/// Only a wall that stands out in front of a mirror, by more than rounding, can block a leg that
/// ends on it. So the mirror does not, nor does a wall in line with it.
inline bool stands_out(const Segment& wall, const Segment& mirror) {
  const auto size = [](Point p) { return std::abs(p.x) + std::abs(p.y); };
  const double rounding =
      16 * kEpsilon * (size(mirror.from) + size(mirror.to)) * size(mirror.to - mirror.from);
  return std::max(side(mirror, wall.from), side(mirror, wall.to)) > rounding;
}

inline bool boxes_meet(const Segment& s, const Segment& t) {
  const auto meet = [](double a, double b, double c, double d) {
    return std::max(a, b) >= std::min(c, d) && std::max(c, d) >= std::min(a, b);
  };
  return meet(s.from.x, s.to.x, t.from.x, t.to.x) && meet(s.from.y, s.to.y, t.from.y, t.to.y);
}

/// Whether two closed segments share a point. A corner gets the same `side` from both of its walls,
/// however that rounds, so no ray slips between them.
inline bool touches(const Segment& ray, const Segment& wall) {
  const auto straddles = [](const Segment& s, const Segment& line) {
    const double a = side(line, s.from), b = side(line, s.to);
    const bool reaches_left = std::min(a, b) <= 0, reaches_right = std::max(a, b) >= 0;
    return reaches_left & reaches_right;
  };
  return straddles(wall, ray) && straddles(ray, wall) && boxes_meet(ray, wall);
}

/// The line of a wall, as a mirror between the two ends of a link.
class Mirror {
 public:
  /// The wall runs from `start` to `start + along`.
  Mirror(Point start, Point along, Point base, Point mobile)
      : along_(along),
        base_(base),
        link_(mobile - base),
        scale_(dot(along, along)),
        base_height_(cross(base - start, along)),
        mobile_height_(cross(mobile - start, along)),
        weighted_foot_(dot(base - start, along) * mobile_height_ +
                       dot(mobile - start, along) * base_height_) {}

  /// Whether both ends are in front and the specular point is on the wall. The wall counts as a
  /// hair longer, so that rounding loses no reflection at the joint of two walls in line.
  bool reflects() const {
    const double whole = scale_ * (base_height_ + mobile_height_);
    const bool are_in_front = std::min(base_height_, mobile_height_) > 0;
    const bool is_on_wall = std::abs(weighted_foot_ - 0.5 * whole) <= (0.5 + 1e-12) * whole;
    return are_in_front & is_on_wall;
  }

  /// s^2 - d^2, for a path of length s over a link of length d: four times the product of the ends'
  /// distances from the line. It orders paths as s does, and does not cancel.
  double excess() const { return 4 * base_height_ * mobile_height_ / scale_; }

  /// The specular point divides the feet of the two ends in the ratio of their heights.
  Point point() const {
    const double advance = dot(link_, along_) * base_height_ / (base_height_ + mobile_height_);
    return base_ + (1 / scale_) * rotate({advance, base_height_}, along_);
  }

 private:
  Point along_, base_, link_;
  // Heights above the line and places along it are all in units of 1 / |along|.
  double scale_, base_height_, mobile_height_, weighted_foot_;
};

/// A path by way of `point`, with its `Mirror::excess`.
struct Reflection {
  Point point;
  double excess;

  Arrival arrival(Point base, Point mobile, bool los) const {
    const double squared = dot(mobile - base, mobile - base), distance = std::sqrt(squared);
    const double bias = excess / (std::sqrt(squared + excess) + distance);
    const Point bearing = point - mobile;
    return {los, distance + bias, bias, wrap_angle(std::atan2(bearing.y, bearing.x)), point};
  }
};

}  // namespace firstpath
