#include "scene/beams.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace firstpath {
namespace {

/// A wedge narrower than this is a crack that rounding opened.
bool is_crack(const Wedge& wedge) { return wedge.high - wedge.low < 1e-13; }

}  // namespace

Beam::Beam(Point source, Point right, Point left, std::optional<Segment> mirror)
    : source_(source), mirror_(mirror) {
  const auto scaled = [](Point p) { return 1 / std::sqrt(dot(p, p)) * p; };
  const Point middle = scaled(right) + scaled(left);
  axis_ = std::abs(middle.x) >= std::abs(middle.y) ? Point{std::copysign(1.0, middle.x), 0}
                                                   : Point{0, std::copysign(1.0, middle.y)};
  low_ = cross(axis_, right) / dot(axis_, right);
  high_ = cross(axis_, left) / dot(axis_, left);
  if (mirror) start_at(InverseDepth::through(in_frame(mirror->from), in_frame(mirror->to)));
}

void Beam::start_at(InverseDepth line) {
  const double depth = 1 / std::max(line.at(low_), line.at(high_));
  if (depth > near_) near_ = depth;
}

std::array<Beam, 8> Beam::around(Point source) {
  const auto between = [&](Point right, Point left) { return Beam(source, right, left); };
  return {between({1, 0}, {1, 1}),   between({1, 1}, {0, 1}),    between({0, 1}, {-1, 1}),
          between({-1, 1}, {-1, 0}), between({-1, 0}, {-1, -1}), between({-1, -1}, {0, -1}),
          between({0, -1}, {1, -1}), between({1, -1}, {1, 0})};
}

Beam Beam::reflected(const Wedge& wedge, const Segment& wall) const {
  const Point along = wall.to - wall.from;
  return {image(source_, wall), mirrored(direction(wedge.high), along),
          mirrored(direction(wedge.low), along), wall};
}

Beam Beam::beyond(const Wedge& wedge) const {
  Beam beam = *this;
  beam.low_ = wedge.low, beam.high_ = wedge.high;
  beam.start_at(wedge.end);
  return beam;
}

bool Beam::faces(Point p) const {
  const Point q = in_frame(p);
  const double slack = 1e-9 * q.x + 64 * kEpsilon * (std::abs(p.x) + std::abs(p.y));
  return q.y >= low_ * q.x - slack && q.y <= high_ * q.x + slack;
}

// The grid is walked one column at a time, and only behind the wedges that reach that far.
std::span<const Wedge> BeamCaster::cast(const Beam& beam, double range, const WallFilter& counts) {
  const double least_slope = std::clamp(0.0, beam.low(), beam.high());
  const double depth = range / std::sqrt(1 + least_slope * least_slope);
  wedges_.assign(1, {beam.low(), beam.high(), {1 / depth, 0}});
  if (grid_.outlines().size() == 0) return wedges_;

  const Bounds& box = grid_.outlines().bounds();
  const Point a = beam.in_frame({box.xmin, box.ymin}), b = beam.in_frame({box.xmax, box.ymax});
  const double end = std::min(depth, std::max(a.x, b.x));
  double near = beam.near();

  const bool is_vertical = beam.axis().x == 0;
  const int ahead = static_cast<int>(beam.axis().x + beam.axis().y);
  const double scale = grid_.cells_per_metre(), sideways = (is_vertical ? -ahead : ahead) * scale;
  const CellRange columns = is_vertical ? grid_.rows() : grid_.columns();
  const CellRange rows = is_vertical ? grid_.columns() : grid_.rows();
  Point origin = grid_.to_cells(beam.source());
  if (is_vertical) std::swap(origin.x, origin.y);
  const double slack = WallGrid::slack(origin);
  const int last_column = columns.at(origin.x + ahead * (end * scale + slack));

  std::array<WallId, 64> added;  // a small hash table, which may forget
  added.fill(kNoWall);
  for (int column = columns.at(origin.x + ahead * (near * scale - slack));; column += ahead) {
    const bool is_last = ahead * column >= ahead * last_column;
    const double far = is_last ? end : ahead * (column + (ahead > 0) - origin.x) / scale;
    bool is_open = false;
    int done = -1;  // the last row of the wedge before
    met_.clear();
    work_ += wedges_.size();
    for (const Wedge& wedge : wedges_) {
      const double deepest = std::min(wedge.end.at(wedge.low), wedge.end.at(wedge.high));
      if (deepest * near > 1 || is_crack(wedge)) continue;
      const double bottom = std::min(wedge.low * near, wedge.low * far);
      const double top = std::max(wedge.high * near, wedge.high * far);
      if (wedge.low >= 0 && bottom > std::max(a.y, b.y)) continue;  // it has left the scene
      if (wedge.high <= 0 && top < std::min(a.y, b.y)) continue;
      is_open = true;
      const int step = sideways > 0 ? 1 : -1;
      const int last_row = rows.at(origin.y + sideways * top + step * slack);
      int row = rows.at(origin.y + sideways * bottom - step * slack);
      if (done >= 0 && step * row <= step * done) row = done + step;
      for (; step * row <= step * last_row; row += step) {
        done = row;
        const auto walls = is_vertical ? grid_.walls_in(row, column) : grid_.walls_in(column, row);
        work_ += 1 + walls.size();
        for (const WallId id : walls) {
          if (std::exchange(added[id % added.size()], id) != id) met_.push_back(id);
        }
      }
    }
    for (const WallId id : met_) add(beam, id, counts);
    if (is_last || !is_open) break;
    near = std::max(near, far);
  }
  std::erase_if(wedges_, is_crack);
  return wedges_;
}

// A ray from outdoors meets a wall's front first, and that runs clockwise about the source.
void BeamCaster::add(const Beam& beam, WallId id, const WallFilter& counts) {
  const Segment wall = grid_.outlines().wall(id);
  Point from = beam.in_frame(wall.from), to = beam.in_frame(wall.to);
  if (cross(from, to) >= 0) return;
  if (from.y <= beam.low() * from.x && to.y <= beam.low() * to.x) return;
  if (from.y >= beam.high() * from.x && to.y >= beam.high() * to.x) return;
  const InverseDepth line = InverseDepth::through(from, to);
  if (const auto& mirror = beam.mirror()) {
    if (!stands_out(wall, *mirror)) return;
    const double first = side(*mirror, wall.from), second = side(*mirror, wall.to);
    if (std::min(first, second) < 0) {
      (first < 0 ? from : to) = from + first / (first - second) * (to - from);
    }
  }
  if (std::max(from.x, to.x) <= 0) return;
  const double low = std::max(beam.low(), to.x > 0 ? to.y / to.x : -kInf);
  const double high = std::min(beam.high(), from.x > 0 ? from.y / from.x : kInf);
  const Wedge candidate = {low, high, line, id};
  if (low < high && (!counts || counts(candidate))) raise(candidate);
}

// Of two walls equally far, the first stays.
void BeamCaster::raise(const Wedge& candidate) {
  const auto first = std::partition_point(wedges_.begin(), wedges_.end(), [&](const Wedge& wedge) {
    return wedge.high <= candidate.low;
  });
  pieces_.clear();
  const auto keep = [&](const Wedge& wedge, double low, double high) {
    if (!(low < high)) return;
    if (!pieces_.empty() && pieces_.back().wall == wedge.wall) {
      pieces_.back().high = high;
    } else {
      pieces_.push_back({low, high, wedge.end, wedge.wall});
    }
  };
  bool is_seen = false;
  auto last = first;
  for (; last != wedges_.end() && last->low < candidate.high; ++last) {
    double low = std::max(last->low, candidate.low), high = std::min(last->high, candidate.high);
    const auto lead = [&](double t) { return candidate.end.at(t) - last->end.at(t); };
    const double at_low = lead(low), at_high = lead(high);
    const double rounding =
        1e-12 * (std::abs(candidate.end.ahead) + std::abs(candidate.end.by_slope));
    if (!(std::max(at_low, at_high) > rounding)) {
      keep(*last, last->low, last->high);
      continue;
    }
    if (std::min(at_low, at_high) < -rounding) {  // the two cross
      (at_low < 0 ? low : high) = low + (high - low) * at_low / (at_low - at_high);
    }
    is_seen = true;
    keep(*last, last->low, low);
    keep(candidate, low, high);
    keep(*last, high, last->high);
  }
  work_ += last - first;
  if (is_seen) wedges_.insert(wedges_.erase(first, last), pieces_.begin(), pieces_.end());
}

}  // namespace firstpath
