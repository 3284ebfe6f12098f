// Finds the walls that a point outdoors can see, by casting shadows.
//
// Four right-angled beams leave the eye along the axes, one column of cells at a time. Each keeps
// the windows of slopes that no wall has closed yet, and looks only into the cells behind those. So
// the work follows the area in view, not the size of the scene.
//
// A BeamCaster finds the same walls, but one bounce takes it about twice as long or more: it keeps
// which wall ends each ray, and its beams do not advance together, so the nearest path comes late.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "scene/wall_grid.hpp"

namespace firstpath {

/// The slopes between `low` and `high`.
struct Window {
  double low, high;
};

/// Its buffers are kept from one sweep to the next.
class Sweep {
 public:
  explicit Sweep(const WallGrid& grid) : grid_(grid) {}

  /// Calls `visit(id, wall)`, roughly nearest first, for every wall of which the eye sees a point
  /// within `region`. Some hidden walls come too, and some come twice. `visit` may shrink `region`.
  template <class Visit>
  void look(Point eye, const Bounds& region, Visit visit) {
    for (auto& windows : open_) windows.assign(1, {-1, 1});
    const auto is_open = [](const auto& windows) { return !windows.empty(); };
    for (int step = 0; std::any_of(open_.begin(), open_.end(), is_open); ++step) {
      advance<false, +1>(open_[0], eye, step, region, visit);
      advance<true, +1>(open_[1], eye, step, region, visit);
      advance<false, -1>(open_[2], eye, step, region, visit);
      advance<true, -1>(open_[3], eye, step, region, visit);
    }
  }

 private:
  /// The slopes that the part of a wall with 0 < x <= far hides from the origin. It runs clockwise.
  static Window shadow(Point from, Point to, double far) {
    if (std::max(from.x, to.x) <= 0 || std::min(from.x, to.x) >= far) return {kInf, kInf};
    if (std::max(from.x, to.x) > far) {
      const Point cut = {far, from.y + (to.y - from.y) * (far - from.x) / (to.x - from.x)};
      (from.x > far ? from : to) = cut;
    }
    return {to.x > 0 ? to.y / to.x : -kInf, from.x > 0 ? from.y / from.x : kInf};
  }

  /// Takes a shadow out of ascending, disjoint windows. Two walls give their common corner the same
  /// slope, so no crack stays open between them.
  static void close(std::vector<Window>& windows, Window shadow) {
    auto window =
        std::find_if(windows.begin(), windows.end(), [&](Window w) { return w.high > shadow.low; });
    while (window != windows.end() && window->low < shadow.high) {
      const Window below = {window->low, shadow.low}, above = {shadow.high, window->high};
      if (above.low < above.high) {
        *window = above;
        if (below.low < below.high) windows.insert(window, below);
        return;
      }
      if (below.low < below.high) {
        *window++ = below;
      } else {
        window = windows.erase(window);
      }
    }
  }

  /// Takes a beam through its next column. The beam points along `kSign` x, after x and y have been
  /// swapped if it is `kVertical`.
  template <bool kVertical, int kSign, class Visit>
  void advance(std::vector<Window>& open, Point eye, int step, const Bounds& region, Visit& visit) {
    if (open.empty()) return;
    const auto swapped = [](Point p) { return kVertical ? Point{p.y, p.x} : p; };
    const CellRange columns = kVertical ? grid_.rows() : grid_.columns();
    const CellRange rows = kVertical ? grid_.columns() : grid_.rows();
    const Point origin = swapped(grid_.to_cells(eye));
    const Point low = swapped(grid_.to_cells({region.xmin, region.ymin}));
    const Point high = swapped(grid_.to_cells({region.xmax, region.ymax}));
    const double slack = WallGrid::slack(origin) + WallGrid::slack(low) + WallGrid::slack(high);
    const auto in_beam = [&](Point p) {
      const Point offset = swapped(grid_.to_cells(p)) - origin;
      return Point{kSign * offset.x, offset.y};
    };

    // The column lies between `near` and `far`, counted ahead of the eye.
    const int column = columns.at(origin.x) + kSign * step;
    const bool is_last = kSign * column >= kSign * columns.at(kSign > 0 ? high.x : low.x);
    const double entry = kSign * (column + (kSign < 0) - origin.x);
    const double near = step == 0 ? 0 : entry;
    const double far = is_last ? kSign * ((kSign > 0 ? high.x : low.x) - origin.x) : entry + 1;

    entering_ = open;
    int row = rows.first;
    for (const Window window : entering_) {
      const double bottom = origin.y + std::min(window.low * near, window.low * far) - slack;
      const double top = origin.y + std::max(window.high * near, window.high * far) + slack;
      if (bottom > high.y || top < low.y) {  // beside the region: for good, if it points away
        if (bottom > high.y ? window.low >= 0 : window.high <= 0) close(open, window);
        continue;
      }
      const int last_row = rows.at(std::min(top, high.y + slack));
      for (row = std::max(row, rows.at(std::max(bottom, low.y - slack))); row <= last_row; ++row) {
        for (const WallId id : kVertical ? grid_.walls_in(row, column)  //
                                         : grid_.walls_in(column, row)) {
          const Segment wall = grid_.outlines().wall(id);
          if (side(wall, eye) <= 0) continue;
          visit(id, wall);
          const Point from = in_beam(wall.from), to = in_beam(wall.to);
          constexpr bool kIsMirrored = kVertical == (kSign > 0);
          close(open, kIsMirrored ? shadow(to, from, far) : shadow(from, to, far));
        }
      }
    }
    if (is_last) open.clear();
  }

  const WallGrid& grid_;
  std::array<std::vector<Window>, 4> open_;
  std::vector<Window> entering_;
};

}  // namespace firstpath
