// What the range kernels read. Plain data only: see kernels.hpp.
#pragma once

#include <cstddef>
#include <cstdint>

namespace firstpath {

/// An interval between two nodes of the distance or the direction.
struct alignas(32) AxisCell {
  double low, high, inverse_width, width;
};

/// Distances are guided by their leading bits, and slants by equal parts of [0, 1].
inline constexpr int kDistanceShift = 45;
inline constexpr int kSlantParts = 4096;

/// A guide's entry names the cell of its least value. One comparison then finds any other value's,
/// unless the entry has this bit too.
inline constexpr std::uint16_t kCrowded = 0x8000;

/// Error nodes are evenly spaced within each octave of |v| + 2, with v in units of the noise.
inline constexpr double kErrorOffset = 2;

/// The tabulated part of the range density.
///
/// A slice is one direction; slice 0 is the mean over all. In it, each distance node has two rows:
/// values, and their derivatives by distance. Interpolation is cubic Hermite in distance and error,
/// and linear in the slant, |y| / (|x| + |y|) after turning a direction into the first quadrant.
struct RangeTable {
  const AxisCell* distances;
  const std::uint16_t* distance_guide;
  double nearest, farthest;
  const AxisCell* slants;  // null if orientations are uniform
  const std::uint16_t* slant_guide;
  std::size_t rows_per_slice;

  /// Four numbers a row: the logs of the direct and reflected shares of what is heard and of the
  /// chance of being heard, and the last one's slope at the farthest node.
  const double* shares;

  /// Surfaces, with a value and a slope at each error node; below zero, -v^2 / 2 is left out.
  const float* narrow;  // log (f * N) for the bias density f without a longest path
  const float* wide;    // the same with sqrt(2) times the noise, for heights
  const float* cut;     // what a longest path adds, by v of room left below it; or null
  std::size_t row_size;
  int octave_bits, zero_node;
  double lowest_v, highest_v;

  double noise, log_normal_peak;
  double log_inlier, outlier_peak, log_outlier_peak, inverse_outlier_scale;
  double max_path_length;
  /// Nothing is reflected at a distance up to `open_below`, or up to `open_along_walls` at the
  /// slant `wall_slant`.
  double open_below, open_along_walls, wall_slant;
};

/// `log_joint` is `logpdf` plus the log of `p_heard`.
enum class RangeQuantity { logpdf, log_joint, gradient, los_posterior, p_heard, reflected_share };

/// Arrays of ranges. `los` is 1, 0 or NaN for unknown. The last three arrays may be null.
struct RangeBlock {
  const double *measured, *distance, *slant, *height, *los;
  std::size_t size;
};

/// Coordinate k of point i is data[i * stride + k * coordinate_stride].
struct PointsView {
  const double* data;
  std::size_t size;
  int dimensions;
  std::ptrdiff_t stride, coordinate_stride;
};

struct RangeEpoch {
  PointsView positions, anchors;
  const double *ranges, *los;  // `los` may be null
  bool with_p_heard;
};

}  // namespace firstpath
