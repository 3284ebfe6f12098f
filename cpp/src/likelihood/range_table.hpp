// What the range kernels read. Plain data only: see simd/dispatch.hpp.
#pragma once

#include <cstddef>
#include <cstdint>

namespace firstpath {

/// From a node of the distance or the direction to the next. The last node has a cell too.
struct alignas(32) AxisCell {
  double low, inverse_width, width;
  std::uint64_t index;
};

/// A guide names, for each key, the cell of the least value with that key. The keys of distances
/// are their leading bits, and those of slants are equal parts of [0, 1].
inline constexpr int kDistanceShift = 45;
inline constexpr int kSlantParts = 4096;

/// Error nodes are evenly spaced within each octave of |v| + 2, with v in units of the noise.
inline constexpr double kErrorOffset = 2;

/// The tabulated part of the range density.
///
/// It is indexed by distance node, column and slice, in that order. A slice is one direction, and
/// slice 0 is the mean over all. An entry is four numbers: two quantities, each followed by its
/// derivative by distance. Interpolation is cubic Hermite in distance and error, and linear in the
/// slant, |y| / (|x| + |y|) after turning a direction into the first quadrant.
struct RangeTable {
  const AxisCell* distances;
  const std::uint16_t* distance_guide;
  double nearest, farthest;
  const AxisCell* slants;  // null if orientations are uniform
  const std::uint16_t* slant_guide;
  std::uint32_t slices, error_nodes;

  /// Two columns. First the logs of the direct and reflected shares of what is heard; then the log
  /// of the chance of being heard, and at the farthest node the slope with which that goes on.
  const double* shares;

  /// Surfaces, with a column for each error node: a value, and its slope by v. Below zero,
  /// -v^2 / 2 is left out.
  const float* narrow;  // log (f * N) for the bias density f without a longest path
  const float* wide;    // the same with sqrt(2) times the noise, for heights
  const float* cut;     // what a longest path adds, by v of room left below it; or null
  int octave_bits, zero_node;
  double lowest_v, highest_v;

  double noise, log_normal_peak;
  double log_inlier, outlier_peak, log_outlier_peak, inverse_outlier_scale;
  /// Below this error, all but 1e-13 of the density is the outliers'. It is -inf without them.
  double least_inlier;
  double max_path_length;
  /// Nothing is reflected at a distance up to `open_below`, or up to `open_along_walls` at the
  /// slant `wall_slant`.
  double open_below, open_along_walls, wall_slant;
};

}  // namespace firstpath
