// Walking a grid of unit cells.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "geometry/wall.hpp"

namespace firstpath {

/// The columns or the rows of a grid. Cell i spans [i, i + 1), but the outer two have no outer end.
struct CellRange {
  int first, last;

  int at(double x) const {
    x = std::min<double>(std::max<double>(x, first), last);
    const int truncated = static_cast<int>(x);  // std::floor is a call on plain x86-64
    return truncated - (x < truncated);
  }
};

/// Calls `visit(column, row)` for the cells within `reach` of a segment, in x and in y, from its
/// start on, until one call returns true. Returns whether one did.
template <class Visit>
bool any_cell_along(Segment s, double reach, CellRange columns, CellRange rows, Visit visit) {
  const bool is_steep = std::abs(s.to.y - s.from.y) > std::abs(s.to.x - s.from.x);
  if (is_steep) {  // so that the slope is at most one
    s = {{s.from.y, s.from.x}, {s.to.y, s.to.x}};
    std::swap(columns, rows);
  }
  const double run = s.to.x - s.from.x, slope = run == 0 ? 0 : (s.to.y - s.from.y) / run;
  const double left = std::min(s.from.x, s.to.x), right = std::max(s.from.x, s.to.x);
  const int first = columns.at(left - reach), last = columns.at(right + reach);
  for (int k = 0; k <= last - first; ++k) {
    const int i = run < 0 ? last - k : first + k;
    const double x0 = i == first ? left : std::max(left, i - reach);
    const double x1 = i == last ? right : std::min(right, i + 1 + reach);
    const double y0 = s.from.y + slope * (x0 - s.from.x), y1 = s.from.y + slope * (x1 - s.from.x);
    const int top = rows.at(std::max(y0, y1) + reach);
    for (int j = rows.at(std::min(y0, y1) - reach); j <= top; ++j) {
      if (visit(is_steep ? j : i, is_steep ? i : j)) return true;
    }
  }
  return false;
}

}  // namespace firstpath
