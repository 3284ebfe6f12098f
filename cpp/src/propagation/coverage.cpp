#include "propagation/coverage.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace firstpath {
namespace {

// For one anchor: about a gigabyte, and half a minute.
constexpr std::size_t kMaxMarks = 40'000'000, kMaxRoutes = 2'000'000, kMaxWork = 2'000'000'000;

/// A corner's shadow is lit by a beam between each two of these bends, as the first goes farthest.
constexpr double kBends[] = {0, 0.1, 0.3, 0.9};
constexpr double kThinnest = 0.02;  // in cells: less cover is not marked, nor is it followed

/// Narrows [low, high] to where a y <= b.
void clip(double a, double b, double& low, double& high) {
  if (a > 0) {
    high = std::min(high, b / a);
  } else if (a < 0) {
    low = std::max(low, b / a);
  } else if (b < 0) {
    high = low;
  }
}

}  // namespace

Coverage::Coverage(const Surroundings& surroundings, const CellWindow& window, const Radio& radio,
                   double reach, int bounces, double map_error)
    : walls_(surroundings.walls()),
      window_(window),
      radio_(radio),
      reach_(reach),
      blur_(0.5 + std::min(map_error / window.cell, 2.0)),
      weight_(1.f / static_cast<float>(surroundings.copies())) {
  for (int index = 0; index < surroundings.copies(); ++index) {
    const auto [grid, anchor] = surroundings.copy(index);
    BeamWalker walker(grid, kMaxWork / 8, bounces, "the reach shorter");
    for (const Beam& beam : Beam::around(anchor)) follow({beam, 0, 0}, bounces, grid, walker);
  }
  sort_marks();
}

// `bounces` is how many events may still come.
void Coverage::follow(const Front& front, int bounces, const WallGrid& grid, BeamWalker& walker) {
  const Beam& beam = front.beam;
  const double range = range_of(front);
  if (!(range * (beam.high() - beam.low()) > kThinnest * window_.cell)) return;
  if (marks_.size() > kMaxMarks || routes_.size() > kMaxRoutes) walker.give_up();
  walker.follow(beam, range, [&](const Hit& hit) {
    paint(front, hit.wedge(), range);
    if (!hit.has_wall() || bounces == 0) return;
    const std::uint32_t reflected = extended(front.route, hit.wedge().wall, false);
    follow({hit.reflected(), reflected, front.bend}, bounces - 1, grid, walker);
    if (routes_[front.route].has_corner()) return;
    for (const Edge edge : {Edge::low, Edge::high}) {
      const auto shadow = hit.shadow(edge);
      if (!shadow) continue;
      const Point behind = 0.01 * shadow->direction(std::min(shadow->widest, 0.1) / 2);
      if (grid.contains(shadow->corner + behind)) continue;  // walls that touch
      const std::uint32_t bent = extended(front.route, shadow->wall, true);
      for (std::size_t k = 0; k + 1 < std::size(kBends) && kBends[k] < shadow->widest; ++k) {
        follow({shadow->beam(kBends[k], kBends[k + 1]), bent, kBends[k]}, bounces - 1, grid,
               walker);
      }
    }
  });
}

/// How far from its source any ray of a beam is still worth following.
double Coverage::range_of(const Front& front) const {
  const Route& route = routes_[front.route];
  const auto reflectance = [&](double slope) {
    const Point direction = front.beam.direction(slope);
    return route.reflectance(1 / norm(direction) * direction, radio_);
  };
  const double gain = std::max(reflectance(front.beam.low()), reflectance(front.beam.high()));
  const double longest = radio_.longest(gain);  // without a corner
  double near = 0, far = std::min(longest, kLongestPath * reach_) - route.offset();
  if (!route.has_corner() || !(far > 0)) return far;
  for (int step = 0; step < 7; ++step) {
    const double leg = (near + far) / 2;
    const double allowed = longest * radio_.diffraction(front.bend, route.offset(), leg);
    (route.offset() + leg < allowed ? near : far) = leg;
  }
  return near > 0 ? far : 0;
}

/// A corner is known by the wall that starts there.
std::uint32_t Coverage::extended(std::uint32_t route, WallId wall, bool is_corner) {
  const std::uint64_t key = std::uint64_t{route} << 32 | wall << 1 | is_corner;
  const auto [found, is_new] = extensions_.try_emplace(key, routes_.size());
  if (is_new) {
    const Segment segment = walls_.wall(wall);
    routes_.push_back(is_corner ? routes_[route].round(segment.from, radio_)
                                : routes_[route].reflected(segment));
  }
  return found->second;
}

// Across the beam's axis, one line of cells at a time. A cell's cover is the share of the wedge in
// a stretch of that line about its centre. The wedge runs on as far into the walls at its ends, so
// that a cell which is partly indoors counts as its outdoor part does.
void Coverage::paint(const Front& front, const Wedge& wedge, double range) {
  const Beam& beam = front.beam;
  const double cell = window_.cell, margin = blur_ * cell;
  const auto pushed = [&](InverseDepth line, double by) {
    return 1 + by * std::hypot(line.ahead, line.by_slope);
  };
  InverseDepth start;
  double start_level = 0, near = 0;
  if (const auto& mirror = beam.mirror()) {
    start = InverseDepth::through(beam.in_frame(mirror->from), beam.in_frame(mirror->to));
    start_level = pushed(start, -margin);
    near = std::max(0.0, start_level / std::max(start.at(wedge.low), start.at(wedge.high)));
  }
  const double end_level = pushed(wedge.end, margin);
  const double deepest = std::min(wedge.end.at(wedge.low), wedge.end.at(wedge.high));
  const double far = deepest > 0 ? std::min(range + margin, end_level / deepest) : range;

  const bool is_vertical = beam.axis().x == 0;
  const double ahead = beam.axis().x + beam.axis().y, aside = is_vertical ? -ahead : ahead;
  const auto swapped = [&](Point p) { return is_vertical ? Point{p.y, p.x} : p; };
  const Point anchor = swapped(window_.anchor), source = anchor + swapped(1 / cell * beam.source());
  const double one_end = source.x + ahead * near / cell, other = source.x + ahead * far / cell;
  const CellRange lines{0, window_.side - 1};
  const int last = lines.at(std::max(one_end, other) - 0.5);
  const double radius = window_.radius / cell, scale = 1 / (2 * blur_);
  for (int line = lines.at(std::min(one_end, other) + 0.5); line <= last; ++line) {
    const double x = ahead * (line + 0.5 - source.x) * cell;
    double low = wedge.low * x, high = wedge.high * x;
    clip(wedge.end.by_slope, end_level - wedge.end.ahead * x, low, high);
    clip(-start.by_slope, start.ahead * x - start_level, low, high);
    if (!(high - low > kThinnest * cell)) continue;
    const double a = source.y + aside * low / cell, b = source.y + aside * high / cell;
    const double bottom = std::min(a, b), top = std::max(a, b), off = line + 0.5 - anchor.x;
    const double chord = std::sqrt(std::max(0.0, radius * radius - off * off));
    const int end = lines.at(std::min(top + blur_, anchor.y + chord) - 0.5);
    for (int k = lines.at(std::max(bottom - blur_, anchor.y - chord) + 0.5); k <= end; ++k) {
      const double cover = std::min(top, k + 0.5 + blur_) - std::max(bottom, k + 0.5 - blur_);
      if (cover < kThinnest) continue;
      const int index = is_vertical ? line * window_.side + k : k * window_.side + line;
      marks_.push_back({std::uint32_t(index), {front.route, weight_ * float(cover * scale)}});
    }
  }
}

// A counting sort.
void Coverage::sort_marks() {
  starts_.assign(std::size_t(window_.side) * window_.side + 1, 0);
  for (const Mark& mark : marks_) ++starts_[mark.cell + 1];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  shares_.resize(marks_.size());
  std::vector<std::uint32_t> next = starts_;
  for (const Mark& mark : marks_) shares_[next[mark.cell]++] = mark.share;
  marks_ = {};
}

}  // namespace firstpath
