// A straight ray in three dimensions, and how high it meets an upright wall.
#pragma once

#include <algorithm>

#include "geometry/wall.hpp"

namespace firstpath {

/// Heights divide last, so that they are exact where small whole numbers tie.
struct Slope {
  Segment plan;
  double z;     ///< at its start
  double rise;  ///< from there to its end

  /// Where it crosses a wall's line, which must not be parallel to it.
  double height_at(const Segment& wall) const {
    const double before = side(wall, plan.from);
    return z + rise * before / (before - side(wall, plan.to));
  }

  /// Its least height where, seen from above, its stretch `leg` touches a wall.
  double lowest_contact(const Segment& leg, const Segment& wall) const {
    const Point along = plan.to - plan.from;
    if (along == Point{}) return z + std::min(rise, 0.0);
    const auto heights = [&](const Segment& s) {
      const auto abreast = [&](Point p) {
        return z + rise * dot(p - plan.from, along) / dot(along, along);
      };
      return std::minmax({abreast(s.from), abreast(s.to)});
    };
    const auto [leg_low, leg_high] = heights(leg);
    const auto [wall_low, wall_high] = heights(wall);
    const double low = std::max(leg_low, wall_low), high = std::min(leg_high, wall_high);
    if (side(wall, plan.from) == side(wall, plan.to)) return low;  // it runs along the wall
    return std::min(std::max(height_at(wall), low), high);
  }
};

}  // namespace firstpath
