// The hot loops. One source is compiled for each instruction set, and one is chosen at run time.
//
// Only plain data crosses this boundary: an inline function shared with other files could be
// compiled with wide instructions here and then be run on a processor that lacks them.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/range_table.hpp"

namespace firstpath {

/// A polynomial of degree 6 in x - low, in one cache line.
struct alignas(64) LookupRow {
  double low, c[7];
};

/// Rows, and a guide from the leading bits of x + bias to the row that holds x or the one before.
struct LookupTable {
  const LookupRow* rows;
  const std::uint16_t* guide;
  double low, high;  // the rows cover [low, high)
  double bias;
  std::uint64_t first_cell;
  int shift;
  double least, greatest;  // bounds on the result
};

/// out = table((x - x_origin) * x_scale) * y_scale + y_origin
struct Mapping {
  double x_origin = 0, x_scale = 1, y_scale = 1, y_origin = 0;
};

/// An argument that the table does not cover.
struct Miss {
  std::size_t index;
  double x;
};

/// The most values that a kernel with scratch space takes in one call.
inline constexpr std::size_t kBlock = 256;

inline constexpr std::size_t kMaxLanes = 8;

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

struct Kernels {
  const char* name;
  /// For n <= kBlock. Returns how many misses it recorded. `out` may be `x`.
  std::size_t (*lookup)(const LookupTable&, const Mapping&, const double* x, double* out,
                        std::size_t n, Miss* misses);
  /// Numbers `kBlock * block` onwards of the key's sequence, uniform strictly between 0 and 1.
  void (*uniforms)(std::uint64_t key, std::uint64_t block, double* out);
  TriangleAreas (*triangle_areas)(const Triangle&, const Squares&);
  void (*ranges)(const RangeTable&, const RangeBlock&, RangeQuantity, double* out);
  void (*log_weights)(const RangeTable&, const RangeEpoch&, double* out);
  void (*exp)(const double* x, double* out, std::size_t n);
  void (*log)(const double* x, double* out, std::size_t n);
};

}  // namespace firstpath
