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

/// A table's distances and directions, as the kernels find a link among them.
struct LinkAxes {
  const AxisCell* distances;
  const std::uint16_t* distance_guide;
  double nearest, farthest;
  const AxisCell* slants;  // null if orientations are uniform
  const std::uint16_t* slant_guide;
  std::uint32_t first_slice;  // that of the first slant
};

/// The columns of a surface, likewise. See ErrorAxis.
struct ColumnAxis {
  int octave_bits, zero_node;
  double lowest, highest;
};

/// Two quantities, each with its derivative by distance.
template <class Number>
struct Entry {
  Number first, first_by_distance, second, second_by_distance;
};

/// A view of entries by distance node, column and slice, in that order. A slice is one direction,
/// and slice 0 is the mean over all. Its functions leave no copy for the linker to share.
template <class Item>
struct EntryGrid {
  Item* data;
  std::uint32_t columns, slices;

  [[gnu::always_inline]] std::uint32_t column_step() const { return slices; }
  [[gnu::always_inline]] std::uint32_t node_step() const { return columns * slices; }
  [[gnu::always_inline]] Item& at(std::size_t node, std::size_t column, std::size_t slice) const {
    return data[node * node_step() + column * column_step() + slice];
  }
  [[gnu::always_inline]] operator EntryGrid<const Item>() const { return {data, columns, slices}; }
};

/// Its column `kShareColumn` has the logs of the direct and reflected shares of what is heard.
/// `kHeardColumn` has the log of the chance of being heard, and at the farthest node the slope with
/// which that goes on.
using Shares = EntryGrid<const Entry<double>>;
inline constexpr std::uint32_t kShareColumn = 0, kHeardColumn = 1, kShareColumns = 2;

/// It has a column for each error node: a value, and its slope by v. Below zero, -v^2 / 2 is left
/// out.
using Surface = EntryGrid<const Entry<float>>;

/// The tabulated part of the range density.
///
/// Interpolation is cubic Hermite in distance and error, and linear in the slant,
/// |y| / (|x| + |y|) after turning a direction into the first quadrant.
struct RangeTable {
  const AxisCell* distances;
  const std::uint16_t* distance_guide;
  double nearest, farthest;
  const AxisCell* slants;  // null if orientations are uniform
  const std::uint16_t* slant_guide;

  Shares shares;
  Surface convolved;          // log (f * N) for the bias density f without a longest path
  Surface convolved_noisier;  // the same with sqrt(2) times the noise, for heights
  Surface truncation;         // what a longest path adds, by v of room left below it; or null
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

  [[gnu::always_inline]] LinkAxes axes() const {
    return {distances, distance_guide, nearest, farthest, slants, slant_guide, 1};
  }
  [[gnu::always_inline]] ColumnAxis errors() const {
    return {octave_bits, zero_node, lowest_v, highest_v};
  }
};

}  // namespace firstpath
