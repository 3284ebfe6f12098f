// Covers the cells among endless walls: beams are clipped by them, mirrored, and spread from
// corners.
#include <algorithm>
#include <cmath>

#include "propagation/coverage.hpp"
#include "scene/beam_walker.hpp"

namespace firstpath {
namespace {

constexpr std::size_t kMaxWork = 250'000'000;  // for one copy: a few seconds

/// A corner's shadow is lit by a beam between each two of these bends, as the first goes farthest.
constexpr double kBends[] = {0, 0.1, 0.3, 0.9};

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

/// Of one copy of the map, which counts for `weight`.
class BeamTracer {
 public:
  /// A beam on its way.
  struct Front {
    Beam beam;
    std::uint32_t route;
    double bend;  // the least by which its corner turned it
  };

  BeamTracer(Coverage& coverage, const WallGrid& grid, float weight)
      : coverage_(coverage),
        window_(coverage.window),
        blur_(coverage.blur),
        weight_(weight),
        grid_(grid),
        walker_(grid, kMaxWork, coverage.settings.bounces, "the reach shorter") {}

  /// `bounces` is how many events may still come.
  void follow(const Front& front, int bounces);

 private:
  double range_of(const Front& front) const;
  void paint(const Front& front, const Wedge& wedge, double range);

  Coverage& coverage_;
  const CellWindow window_;
  const double blur_;
  const float weight_;
  const WallGrid& grid_;
  BeamWalker walker_;
};

void BeamTracer::follow(const Front& front, int bounces) {
  const Beam& beam = front.beam;
  const double range = range_of(front);
  if (!(range * (beam.high() - beam.low()) > Coverage::kThinnest * window_.cell)) return;
  if (coverage_.is_full()) walker_.give_up();
  walker_.follow(beam, range, [&](const Hit& hit) {
    paint(front, hit.wedge(), range);
    if (!hit.has_wall() || bounces == 0) return;
    follow({hit.reflected(), coverage_.reflected(front.route, hit.wedge().wall), front.bend},
           bounces - 1);
    if (coverage_.routes()[front.route].is_diffracted()) return;
    for (const Edge edge : {Edge::low, Edge::high}) {
      const auto shadow = hit.shadow(edge);
      if (!shadow) continue;
      const Point behind = 0.01 * shadow->direction(std::min(shadow->widest, 0.1) / 2);
      if (grid_.contains(shadow->corner + behind)) continue;  // walls that touch
      const std::uint32_t bent = coverage_.round(front.route, shadow->wall, 0);
      for (std::size_t k = 0; k + 1 < std::size(kBends) && kBends[k] < shadow->widest; ++k) {
        follow({shadow->beam(kBends[k], kBends[k + 1]), bent, kBends[k]}, bounces - 1);
      }
    }
  });
}

/// How far from its source any ray of a beam is still worth following.
double BeamTracer::range_of(const Front& front) const {
  const Route& route = coverage_.routes()[front.route];
  const Radio& radio = coverage_.radio;
  const auto reflectance = [&](double slope) {
    const Point direction = front.beam.direction(slope);
    return route.reflectance(1 / norm(direction) * direction, radio);
  };
  const double gain = std::max(reflectance(front.beam.low()), reflectance(front.beam.high()));
  const double limit = kLongestPath * coverage_.settings.reach;
  return route.is_diffracted() ? radio.range(gain, limit, route.offset(), front.bend)
                               : radio.range(gain, limit);
}

// Across the beam's axis, one line of cells at a time. A cell's cover is the share of the wedge in
// a stretch of that line about its centre. The wedge runs on as far into the walls at its ends, so
// that a cell which is partly indoors counts as its outdoor part does.
void BeamTracer::paint(const Front& front, const Wedge& wedge, double range) {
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
    if (!(high - low > Coverage::kThinnest * cell)) continue;
    const double a = source.y + aside * low / cell, b = source.y + aside * high / cell;
    const double bottom = std::min(a, b), top = std::max(a, b), off = line + 0.5 - anchor.x;
    const double chord = std::sqrt(std::max(0.0, radius * radius - off * off));
    const int end = lines.at(std::min(top + blur_, anchor.y + chord) - 0.5);
    for (int k = lines.at(std::max(bottom - blur_, anchor.y - chord) + 0.5); k <= end; ++k) {
      const double cover = std::min(top, k + 0.5 + blur_) - std::max(bottom, k + 0.5 - blur_);
      if (cover < Coverage::kThinnest) continue;
      const int index = is_vertical ? line * window_.side + k : k * window_.side + line;
      coverage_.mark(index, {front.route, weight_ * float(cover * scale)});
    }
  }
}

}  // namespace

void cover_by_beams(Coverage& coverage) {
  const int copies = coverage.settings.map_error > 0 ? Surroundings::kCopies : 1;
  for (int index = 0; index < copies; ++index) {
    const auto [buildings, anchor] = coverage.surroundings.copy(index);
    BeamTracer tracer(coverage, buildings.grid(), 1.f / static_cast<float>(copies));
    for (const Beam& beam : Beam::around(anchor))
      tracer.follow({beam, 0, 0}, coverage.settings.bounces);
  }
}

}  // namespace firstpath
