// A scene's spatial index: square cells, each with the walls that pass through it.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "geometry/cells.hpp"
#include "numerics/constants.hpp"
#include "scene/outlines.hpp"

namespace firstpath {

class WallGrid {
 public:
  /// Whether to refuse a polygon that crosses or touches itself.
  enum class Trust { check, as_given };

  explicit WallGrid(Outlines outlines, Trust trust = Trust::check);

  const Outlines& outlines() const { return outlines_; }
  CellRange columns() const { return columns_; }
  CellRange rows() const { return rows_; }
  std::size_t cell_count() const { return starts_.size() - 1; }
  std::size_t index(int column, int row) const {
    return static_cast<std::size_t>(row) * (columns_.last + 1) + column;
  }
  /// The most walls in one cell.
  std::size_t crowding() const { return crowding_; }

  double cells_per_metre() const { return per_metre_; }
  /// A point in units of cells.
  Point to_cells(Point p) const { return per_metre_ * (p - origin_); }
  Point middle(int column, int row) const {
    return origin_ + (1 / per_metre_) * Point{column + 0.5, row + 0.5};
  }
  /// How far, in cells, rounding can move a point on a segment between the scene and `p`.
  static double slack(Point p) { return 1e-6 + 16 * kEpsilon * (std::abs(p.x) + std::abs(p.y)); }

  /// In ascending order.
  std::span<const WallId> walls_in(int column, int row) const {
    const std::size_t cell = index(column, row);
    return {walls_.data() + starts_[cell], walls_.data() + starts_[cell + 1]};
  }

  /// Calls `visit(column, row)` for a segment's cells, from its start on, until one returns true.
  template <class Visit>
  bool any_cell(const Segment& segment, Visit visit) const {
    const Point from = to_cells(segment.from), to = to_cells(segment.to);
    return any_cell_along({from, to}, slack(from) + slack(to), columns_, rows_, visit);
  }

  /// Whether the ray touches a wall for which `counts(id)`. The search goes from the ray's start.
  template <class Counts>
  bool blocks(const Segment& ray, Counts counts) const {
    return any_cell(ray, [&](int column, int row) {
      for (const WallId id : walls_in(column, row)) {
        if (touches(ray, outlines_.wall(id)) && counts(id)) return true;
      }
      return false;
    });
  }
  bool blocks(const Segment& ray) const {
    return blocks(ray, [](WallId) { return true; });
  }

  bool contains(Point p) const;

 private:
  void choose_cells();
  void file_walls();
  int depth(Point p, int column, int row) const;

  Outlines outlines_;
  Point origin_;
  double per_metre_ = 1;
  CellRange columns_{0, 0}, rows_{0, 0};
  std::vector<std::uint32_t> starts_;  // of each cell's entries in walls_
  std::vector<WallId> walls_;
  std::vector<int> depths_;  // how many buildings cover a cell, if it has no walls
  std::size_t crowding_ = 0;
};

}  // namespace firstpath
