#include "scene/wall_grid.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "support/interrupt.hpp"

namespace firstpath {
namespace {

constexpr double kWallsPerCell = 2;

/// The range of the values, but for a few that lie far from the rest.
std::pair<double, double> bulk(std::vector<double> values) {
  const auto ranked = [&](std::size_t rank) {
    std::nth_element(values.begin(), values.begin() + rank, values.end());
    return values[rank];
  };
  const std::size_t last = values.size() - 1;
  const double low = ranked(last / 50), high = ranked(last - last / 50), margin = (high - low) / 2;
  return {std::max(ranked(0), low - margin), std::min(ranked(last), high + margin)};
}

}  // namespace

WallGrid::WallGrid(Outlines outlines, Trust trust) : outlines_(std::move(outlines)) {
  if (outlines_.size() > 0) choose_cells();
  file_walls();
  depths_.resize(cell_count());
  for (int row = 0; row <= rows_.last; ++row) {
    for (int column = columns_.last; column >= 0; --column) {  // `depth` looks to the right
      const auto walls = walls_in(column, row);
      if (trust == Trust::check) outlines_.require_apart(walls);
      crowding_ = std::max(crowding_, walls.size());
      if (walls.empty()) depths_[index(column, row)] = depth(middle(column, row), column + 1, row);
      if (column % 4096 == 0) check_interrupt();
    }
  }
}

// A stray building far away must not coarsen the grid: it goes in the outer cells, which have no
// outer end.
void WallGrid::choose_cells() {
  const auto count = static_cast<double>(outlines_.wall_count());
  const double sampled_share = std::min(1.0, 1e5 / count);
  std::vector<double> xs, ys;
  double length = 0, due = 1;
  outlines_.for_each_wall([&](WallId id) {
    const auto [from, to] = outlines_.wall(id);
    length += std::abs(to.x - from.x) + std::abs(to.y - from.y);
    if ((due += sampled_share) < 1) return;
    due -= 1;
    xs.push_back(from.x);
    ys.push_back(from.y);
  });
  const auto [left, right] = bulk(std::move(xs));
  const auto [bottom, top] = bulk(std::move(ys));
  const double width = right - left, height = top - bottom;
  const double size = std::max({
      std::sqrt(kWallsPerCell * width * height / count),
      (width + height) / count,  // a thin scene has no more cells than walls
      length / count / 2,        // a long wall is not filed too often
      1e-8 * std::max({-left, right, -bottom, top, 100.0}),  // rounding stays within `slack`
  });
  origin_ = {left, bottom};
  per_metre_ = 1 / size;
  columns_.last = static_cast<int>(width / size);
  rows_.last = static_cast<int>(height / size);
}

// A counting sort.
void WallGrid::file_walls() {
  const auto for_each_entry = [&](auto take) {
    outlines_.for_each_wall([&](WallId id) {
      any_cell(outlines_.wall(id), [&](int column, int row) {
        take(index(column, row), id);
        return false;
      });
      if (id % 1024 == 0) check_interrupt();
    });
  };
  starts_.assign(index(columns_.last, rows_.last) + 2, 0);
  for_each_entry([&](std::size_t cell, WallId) { ++starts_[cell + 1]; });
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  walls_.resize(starts_.back());
  std::vector<std::uint32_t> next = starts_;
  for_each_entry([&](std::size_t cell, WallId id) { walls_[next[cell]++] = id; });
}

// The winding number of all outlines about p, from the walls that a ray towards +x crosses in
// `column` and after. The ray can stop at the first cell without walls, where that number is known.
int WallGrid::depth(Point p, int column, int row) const {
  int winding = 0;
  for (std::span<const WallId> counted; column <= columns_.last; ++column) {
    const auto walls = walls_in(column, row);
    if (walls.empty()) return winding + depths_[index(column, row)];
    winding += outlines_.winding(p, walls, counted);
    counted = walls;  // a wall's cells in one row are consecutive
  }
  return winding;
}

bool WallGrid::contains(Point p) const {
  if (!is_within(p, outlines_.bounds())) return false;
  const Point cell = to_cells(p);
  const int column = columns_.at(cell.x), row = rows_.at(cell.y);
  for (const WallId id : walls_in(column, row)) {
    if (touches(outlines_.wall(id), {p, p})) return true;
  }
  return depth(p, column, row) > 0;
}

}  // namespace firstpath
