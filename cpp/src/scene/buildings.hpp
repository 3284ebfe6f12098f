// A scene in three dimensions: upright prisms with flat roofs, on level ground.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "scene/wall_grid.hpp"

namespace firstpath {

/// One building's entry in a list whose rings are kept apart.
struct Prism {
  double height = kInf;     ///< above zero; NaN asks for a guess
  std::uint32_t rings = 1;  ///< the outer one, then the holes
  bool is_guessed = false;
};

/// Buildings may touch and overlap. Holes run clockwise, so outdoors is on the right of every wall.
class Buildings {
 public:
  /// The grid's rings belong to the prisms in turn. Guesses the heights that are NaN.
  Buildings(std::shared_ptr<const WallGrid> grid, std::vector<Prism> prisms);
  /// From rings in either winding, which are trusted to be simple, with each hole in its building.
  Buildings(std::span<const Point> vertices, std::span<const std::size_t> sizes,
            const std::vector<Prism>& prisms);

  const WallGrid& grid() const { return *grid_; }
  const Outlines& rings() const { return grid_->outlines(); }
  std::span<const Prism> prisms() const { return prisms_; }
  /// A building's outer ring, among `rings`.
  std::size_t first_ring(std::size_t building) const { return extents_[building].first_ring; }
  std::uint32_t owner(WallId wall) const { return owners_[wall]; }
  double top(WallId wall) const { return prisms_[owner(wall)].height; }

  /// Whether any height is finite.
  bool has_heights() const { return has_heights_; }

  /// Of the tallest building that has `p` inside or on its outline; 0 if none has.
  double roof_height(Point p) const;
  /// A roof is part of its building, and walls go on below the ground.
  bool contains(Point p, double z) const {
    const double roof = roof_height(p);
    return roof > 0 && z <= roof;
  }

 private:
  struct Extent {
    std::uint32_t first_ring;
    int last_column;
  };

  void find_covers();
  /// Those of a cell's walls that are one building's.
  std::span<const WallId> walls_of(std::uint32_t building, int column, int row) const;
  bool covers(std::uint32_t building, Point p, int column, int row) const;

  std::shared_ptr<const WallGrid> grid_;
  std::vector<Prism> prisms_;
  std::vector<Extent> extents_;
  std::vector<std::uint32_t> owners_;
  std::vector<double> covers_;  // for each cell, the tallest building that has all of it inside
  bool has_heights_ = false;
};

}  // namespace firstpath
