// The vector kernel of true blocking. Plain data only: see simd/dispatch.hpp.
#pragma once

#include <cstddef>

namespace firstpath {

/// A link along +x, and a point above it at these x from its two ends.
struct Triangle {
  double distance, from_base, from_mobile, height;
};

/// Orientations within 45 degrees of the link, followed by kMaxLanes zeros; and widths.
struct Squares {
  const double *tangents, *orientation_weights;
  std::size_t orientations;
  const double *widths, *width_weights;
  std::size_t sizes;
};

/// Mean areas of the centres from which a square touches a triangle's sides. Both are computed
/// directly, since they can be 1e-14 of the areas that they are differences of.
struct TriangleAreas {
  double legs_only;    ///< a leg, but not the direct path
  double direct_only;  ///< the direct path, but neither leg
};

struct AreaKernels {
  TriangleAreas (*triangle_areas)(const Triangle&, const Squares&);

  static const AreaKernels baseline, avx2, avx512;
};

}  // namespace firstpath
