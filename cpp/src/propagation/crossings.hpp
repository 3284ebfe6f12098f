// The walls that a ray crosses in the plan, in order.
#pragma once

#include <algorithm>
#include <vector>

#include "scene/wall_grid.hpp"

namespace firstpath {

struct Crossing {
  double distance;
  WallId wall;
  bool is_entry;  ///< into the wall's building
};

/// For one thread, and one ray at a time.
class CrossingFinder {
 public:
  explicit CrossingFinder(const WallGrid& grid) : grid_(grid) {}

  /// Calls `visit(crossing)` for those along the unit vector `way`, until they are farther than
  /// `range`, which `visit` may shorten. Of two walls in one place, the exit comes first.
  template <class Visit>
  void each(Point start, Point way, const double& range, Visit visit) {
    const Point origin = grid_.to_cells(start), step = grid_.cells_per_metre() * way;
    Axis x(grid_.columns(), origin.x, step.x), y(grid_.rows(), origin.y, step.y);
    for (double near = kTouching; near < range;) {
      Axis& next = x.end < y.end ? x : y;
      found_.clear();
      const auto walls = grid_.walls_in(x.index, y.index);
      work_ += 1 + walls.size();
      for (const WallId id : walls) {
        const auto [from, to] = grid_.outlines().wall(id);
        const double a = cross(way, from - start), b = cross(way, to - start);
        if ((a > 0) == (b > 0)) continue;
        const double distance = cross(from - start, to - from) / (b - a);
        if (distance >= near && distance < next.end) found_.push_back({distance, id, a > 0});
      }
      if (found_.size() > 1) {
        std::ranges::sort(found_, {}, [](const Crossing& each) {
          return each.distance + kCoincident * each.is_entry;
        });
      }
      for (const Crossing& each : found_) {
        if (each.distance < range) visit(each);
      }
      near = std::max(near, next.end);
      next.advance();
    }
  }

  /// How many cells and walls it has looked at.
  std::size_t work() const { return work_; }

 private:
  static constexpr double kTouching = 1e-6, kCoincident = 0.03;  // metres

  /// A ray's column or row, and the distance at which it leaves that.
  struct Axis {
    Axis(CellRange all, double its_origin, double its_step)
        : cells(all),
          origin(its_origin),
          per_cell(1 / its_step),
          sign(its_step > 0 ? 1 : -1),
          index(all.at(origin) - sign) {
      advance();
    }
    void advance() {
      index += sign;
      const bool is_last = index == (sign > 0 ? cells.last : cells.first) || std::isinf(per_cell);
      end = is_last ? kInf : (index + (sign > 0) - origin) * per_cell;
    }

    CellRange cells;
    double origin, per_cell;
    int sign, index;
    double end;
  };

  const WallGrid& grid_;
  std::vector<Crossing> found_;
  std::size_t work_ = 0;
};

}  // namespace firstpath
