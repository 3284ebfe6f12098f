// For one anchor, the paths that are likeliest to arrive first in each cell of a lattice.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "firstpath/paths.hpp"
#include "propagation/cells.hpp"
#include "propagation/settings.hpp"

namespace firstpath {

/// Whoever changes the layout of a table, or what it means, raises this.
inline constexpr std::uint32_t kPathLayout = 4;

/// As it is stored. `PathView` describes the layout.
struct PathTable {
  Mount mount = Mount::outdoors;
  std::vector<std::uint32_t> cell_numbers{};
  std::vector<PathCell> cells{};
  std::vector<PathSource> sources{};
  std::vector<Departure> departures{};
  std::vector<PathAxis> axes{};  ///< none among endless walls

  std::size_t bytes() const;
};

PathTable tabulate_paths(const PathSettings& settings, AnchorPlace place);

std::string serialise(const PathTable& table);
/// Checks everything that the kernel relies on, but that it fits its window.
PathTable deserialise_paths(std::string_view bytes);

/// A table with what bounds its paths, by cell and by tile. It refers to itself, so it cannot move.
class IndexedPaths {
 public:
  IndexedPaths(PathTable table, const PathSettings& settings, AnchorPlace anchor);
  IndexedPaths(const IndexedPaths&) = delete;

  const PathTable& table() const { return table_; }
  const PathView& view() const { return view_; }
  /// The tiles of the lattice that are 2^level cells wide, for a level of 1 or more. Each is as
  /// high as all the layers.
  const TileLevel& tiles(int level) const;
  /// At a place, given from the anchor in the map's axes. `clutter` is NaN for the usual share.
  Paths at(Point apart, double height, float clutter) const;

 private:
  void index_lengths(const CellWindow& window, double anchor_z);
  void index_tiles(const Lattice& lattice, const CellWindow& window, AnchorPlace anchor);

  PathTable table_;
  PathView view_;
  std::vector<std::vector<PathTile>> tiles_;
  std::vector<TileLevel> levels_;
  std::vector<CellLengths> lengths_;
};

}  // namespace firstpath
