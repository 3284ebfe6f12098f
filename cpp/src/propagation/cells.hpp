// The layout of an anchor's paths. Plain data only, as kernels read it: see simd/dispatch.hpp.
// cell_view.hpp reads and writes it.
#pragma once

#include <cstdint>

namespace firstpath {

/// Paths, in the lattice's frame and from the anchor. Each comes from the anchor's image, or from
/// that of a line which diffracts it, and which its source is `offset` away from: see route.hpp.
struct PathSource {
  float x, y, offset;
  /// That the map's error adds to the length. It is negated if the path's axis must be read, which
  /// it need not be if that is upright and has its source at the anchor's height.
  float variance;
};

/// The rest of that line: an upright one, whose source is at the height `z`; or a roof's edge at
/// that height, across which (cos, sin) points.
struct PathAxis {
  float cos, sin, z, is_edge;
};

/// A path leaves its anchor in the direction of its last leg, with y times `flip`, and then turned
/// by `cos` and `sin`. Over an edge it is that of the leg before, in the edge's frame, where its x
/// is `run`. Round a corner, `flip` is zero and (cos, sin) is the direction itself.
struct Departure {
  float cos, sin, flip, run = 0;
};

/// The weights of the density's terms in one cell, each as its square root in fixed point.
struct alignas(32) PathCell {
  static constexpr int kSlots = 7, kPathBits = 20;
  static constexpr float kShareStep = 1.f / 0xFFFF, kWeightStep = 1.f / 0xFFF;

  std::uint32_t shares;         ///< the background's in the high half, the direct path's in the low
  std::uint32_t slots[kSlots];  ///< a weight above a path's number; the heaviest first, then zeros
};

/// About how long a cell's paths are, so that those far from a range need not be read. Each slot
/// has a byte: the root of how far sqrt(length^2 - height^2) exceeds the distance in the plan, at
/// the cell's centre. The last byte is the greatest of their deviations.
struct CellLengths {
  /// The byte of an empty slot; as a deviation, it says that the lengths are not known.
  static constexpr std::int32_t kNone = 127;
  std::uint32_t words[2] = {0x7F7F7F7F, 0x007F7F7F};
};

/// The units of those bytes, and what else bounds a table's paths.
struct LengthScale {
  float per_excess;  ///< of the byte's square
  float deviation, greatest_deviation;
  float room;      ///< how far an excess may be from that at its cell's centre
  float earliest;  ///< the most that a path falls short of the straight line, inside a wall
};

/// What bounds the density over a square of cells: the most that their paths weigh together, the
/// range of sqrt(length^2 - height^2) over those paths, and the greatest of each of the cells'
/// shares.
struct PathTile {
  float weight, shortest, longest;
  std::uint32_t shares;
};

/// A square of cells or tiles, row by row. Its rim is out of reach, and stands for all beyond it.
struct Raster {
  float anchor_column, anchor_row, per_metre;
  std::int32_t side;
};

struct TileLevel {
  Raster raster;
  const PathTile* tiles;
};

/// Rasters one above another, from the anchor's height. The outer two have no outer end.
struct Layers {
  float bottom = 0, thickness = 0;
  std::int32_t count = 1;
};

struct PathView {
  float cos, sin;  ///< of the lattice's axis
  Raster raster;
  Layers layers;
  const std::uint32_t* cell_numbers;
  const PathCell* cells;
  const PathSource* sources;
  const PathAxis* axes;  ///< null among endless walls
  const Departure* departures;
  const CellLengths* lengths;  ///< by cell, and one more
  LengthScale scale;
};

/// The share of ranges that no path explains, as the tables have it: the map is wrong there.
inline constexpr double kUsualClutter = 0.025;

}  // namespace firstpath
