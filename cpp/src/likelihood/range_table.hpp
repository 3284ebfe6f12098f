// What the range kernels read. Plain data only: see simd/dispatch.hpp.
#pragma once

#include <cstddef>
#include <cstdint>
#include <type_traits>

namespace firstpath {

template <class Number>
using WordOf = std::conditional_t<sizeof(Number) == 8, std::uint64_t, std::uint32_t>;
template <class Number>
inline constexpr int kMantissaBits = sizeof(Number) == 8 ? 52 : 23;

/// The nodes of the distance or the direction. A value's key is the leading bits of its sum with
/// `offset`, and keys are so fine that hardly any has two nodes.
template <class Number>
struct Axis {
  /// A key's first node, or else the last before it, with the cells on either side.
  struct alignas(4 * sizeof(Number)) Guide {
    Number node, inverse_width_below, inverse_width_above;
    WordOf<Number> index;
  };

  const Number* nodes;
  const Guide* guides;
  WordOf<Number> first_key;
  int shift;
  Number offset, low, high;
};

/// A table's distances and directions, as the kernels find a link among them.
template <class Number>
struct LinkAxes {
  Axis<Number> distances;
  Axis<Number> slants;        // without nodes if orientations are uniform
  std::uint32_t first_slice;  // that of the first slant

  [[gnu::always_inline]] bool is_oriented() const { return slants.nodes; }
};

/// Error nodes are evenly spaced within each octave of |v| + 2, with v in units of the noise.
inline constexpr double kErrorOffset = 2;

/// The columns of a surface. See ErrorAxis.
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

/// What depends on the link alone. The column `kShareColumn` has the logs of the direct and
/// reflected shares of what is heard. `kHeardColumn` has the log of the chance of being heard, and
/// at the farthest node the slope with which that goes on.
template <class Number>
struct LinkGrid {
  LinkAxes<Number> axes;
  EntryGrid<const Entry<Number>> shares;
};
inline constexpr std::uint32_t kShareColumn = 0, kHeardColumn = 1, kShareColumns = 2;

/// It has a column for each error node: a value, and its slope by v. Below zero, -v^2 / 2 is left
/// out.
using Surface = EntryGrid<const Entry<float>>;

/// The tabulated part of the range density.
///
/// Interpolation is cubic Hermite in distance and error, and linear in the slant,
/// |y| / (|x| + |y|) after turning a direction into the first quadrant.
struct RangeTable {
  LinkGrid<double> links;
  Surface convolved;          // log (f * N) for the bias density f without a longest path
  Surface convolved_noisier;  // the same with sqrt(2) times the noise, for heights
  Surface truncation;         // what a longest path adds, by v of room left below it; or null
  ColumnAxis errors;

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
