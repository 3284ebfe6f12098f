// For one anchor, the paths that are likeliest to arrive first in each cell of a lattice.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "propagation/coverage.hpp"

namespace firstpath {

/// Where an anchor stands, in the map's frame.
struct AnchorPlace {
  Point plan;
  double z;
  bool operator==(const AnchorPlace&) const = default;
};

/// What a table depends on, besides its anchor's place.
struct PathSettings {
  Scene scene;
  double reach, map_error;
  int bounces;
  double frequency, margin_db;
  double lowest_z, highest_z;  ///< of the receiver

  /// It starts at the map's first vertex and runs along its first wall, so it moves with the map.
  Lattice lattice() const;
  CellWindow window(Point anchor) const;

  bool operator==(const PathSettings&) const = default;
};

/// Whoever changes the layout of a table, or what it means, raises this.
inline constexpr std::uint32_t kPathLayout = 1;

/// As it is stored. `PathView` describes the layout.
struct PathTable {
  Mount mount = Mount::outdoors;
  std::vector<std::uint32_t> cell_numbers{};
  std::vector<PathCell> cells{};
  std::vector<PathSource> sources{};
  std::vector<Departure> departures{};

  std::size_t bytes() const;
};

PathTable tabulate_paths(const PathSettings& settings, AnchorPlace place);

std::string serialise(const PathTable& table);
/// Checks everything that the kernel relies on, but that it fits its window.
PathTable deserialise_paths(std::string_view bytes);

/// A table with the tiles that bound it. It refers to itself, so it cannot move.
class IndexedPaths {
 public:
  IndexedPaths(PathTable table, const PathSettings& settings, Point anchor);
  IndexedPaths(const IndexedPaths&) = delete;

  const PathTable& table() const { return table_; }
  const PathView& view() const { return view_; }
  /// The tiles of the lattice that are 2^level cells wide, for a level of 1 or more.
  const TileLevel& tiles(int level) const;
  /// The cell of a point, given from the anchor in the lattice's frame.
  const PathCell& cell_at(Point p) const;

 private:
  PathTable table_;
  PathView view_;
  std::vector<std::vector<PathTile>> tiles_;
  std::vector<TileLevel> levels_;
};

/// The terms of a cell, decoded.
inline double direct_weight(std::uint32_t shares) {
  return std::pow((shares & 0xFFFF) * double{PathCell::kShareStep}, 2);
}
inline double background_weight(std::uint32_t shares) { return direct_weight(shares >> 16); }
inline double path_weight(std::uint32_t slot) {
  return std::pow((slot >> PathCell::kPathBits) * double{PathCell::kWeightStep}, 2);
}
inline std::uint32_t path_number(std::uint32_t slot) {
  return slot & ((1u << PathCell::kPathBits) - 1);
}

}  // namespace firstpath
