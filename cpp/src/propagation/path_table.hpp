// For one anchor, the paths that are likeliest to arrive first in each cell of a lattice.
#pragma once

#include <string>
#include <string_view>
#include <tuple>
#include <vector>

#include "propagation/coverage.hpp"

namespace firstpath {

/// What a table depends on, besides its anchor's place.
struct PathSettings {
  Scene scene;
  double reach, map_error;
  int bounces;

  /// It starts at the map's first vertex and runs along its first wall, so it moves with the map.
  Lattice lattice() const;
  CellWindow window(Point anchor) const;

  bool operator==(const PathSettings& other) const {
    return std::tie(reach, map_error, bounces) ==
               std::tie(other.reach, other.map_error, other.bounces) &&
           scene.size() == other.scene.size() &&
           (scene.size() == 0 || scene.polygon(0).data() == other.scene.polygon(0).data());
  }
};

/// As it is stored. `PathView` describes the layout.
struct PathTable {
  Mount mount = Mount::outdoors;
  std::vector<std::uint32_t> cell_numbers{};
  std::vector<PathCell> cells{};
  std::vector<PathSource> sources{};
  std::vector<Departure> departures{};

  std::size_t bytes() const;
};

PathTable tabulate_paths(const PathSettings& settings, Point anchor);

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
