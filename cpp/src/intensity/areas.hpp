// Areas of a path's triangle dilated by a square. They give true blocking.
//
// The triangle has the direct path L0 for its base and the legs L1 and L2 for its sides. The area
// of a set dilated by a square is that of the centres from which the square touches it.
#pragma once

#include <span>

#include "firstpath/model.hpp"
#include "reflection.hpp"

namespace firstpath {

/// Both are computed directly, since they can be 1e-14 of the areas that they are differences of.
struct TriangleAreas {
  double legs_only = 0;    ///< touching L1 or L2, but not L0
  double direct_only = 0;  ///< touching L0, but neither leg

  void add(double weight, TriangleAreas other) {
    legs_only += weight * other.legs_only;
    direct_only += weight * other.direct_only;
  }
};

/// Means over `widths`, for squares along the unit vector `axis`, within 45 degrees of the link.
/// The reflection point must not lie below the link.
TriangleAreas triangle_areas(double distance, const Legs& legs, Point axis,
                             std::span<const Weighted> widths);

/// Means over uniform orientations too.
TriangleAreas isotropic_triangle_areas(double distance, const Legs& legs,
                                       std::span<const Weighted> widths);

/// About how many orientations that takes.
inline constexpr int kIsotropicOrientations = 24;

}  // namespace firstpath
