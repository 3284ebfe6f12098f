// What the paths of an anchor depend on, and the cells that they are tabulated in.
#pragma once

#include "propagation/radio.hpp"
#include "propagation/surroundings.hpp"

namespace firstpath {

/// Paths are followed up to this many times the reach.
inline constexpr double kLongestPath = 2.5;

/// The cells of a Raster in the anchor's frame, and its layers above the ground.
struct CellWindow {
  Point anchor;  ///< in cells from the window's corner
  double cell;
  int side;
  double radius;  ///< cells whose centres are farther are out of reach
  double bottom = 0, thickness = 0;
  int layers = 1;

  Point centre(int column, int row) const {
    return cell * (Point{column + 0.5, row + 0.5} - anchor);
  }
  /// The height that is this share of the way through a layer.
  double height(int layer, double share = 0.5) const {
    return bottom + (layer + share) * thickness;
  }
  std::size_t area() const { return std::size_t(side) * side; }
  std::size_t size() const { return area() * layers; }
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
  Radio radio() const { return {frequency, margin_db, reach}; }
  /// Among endless walls no height matters, and all are taken for zero.
  AnchorPlace essential(AnchorPlace anchor) const {
    return {anchor.plan, scene.has_heights() ? anchor.z : 0};
  }

  /// Whether they give the same tables.
  bool operator==(const PathSettings& other) const;
};

}  // namespace firstpath
