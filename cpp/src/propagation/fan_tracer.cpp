// Covers the cells among buildings with heights.
//
// The plan is sampled by rays, and above each is a fan: all the rays in its vertical plane whose
// slopes lie between two bounds. A wall parts a fan exactly, into the rays that it reflects and
// those that pass over it. The one ray that meets its top starts Keller's cone, as fans of a few
// bends each.
#include <algorithm>
#include <cmath>
#include <utility>

#include "propagation/crossings.hpp"
#include "propagation/strokes.hpp"
#include "support/checks.hpp"
#include "support/interrupt.hpp"

namespace firstpath {
namespace {

constexpr std::uint32_t kRays = 512;  // from the anchor, in each copy of the map
/// An edge's shadow has a fan between each two of these bends. It is narrow enough that its rays,
/// which lie on a cone, are nearly in one plane.
constexpr double kBends[] = {0, 0.1, 0.25, 0.45, 0.65, 0.85, 1.05, 1.25, 1.45, 1.9, kPi};
/// Rays round a corner are this far apart, and more so the more they bend, as they are then weaker.
constexpr double kCornerSpread = 0.012, kCornerWidening = 0.05;
/// The most that a corner bends a ray that grazes it, and one that its wall reflects.
constexpr double kWidestBend = 1.8, kWidestBendBack = 1;
constexpr double kLeastTurn = 0.3;  // the sine by which a facade must turn to end a reflection
/// A path bends again only if its bends have left it this much, 10 dB, or to come down from
/// a roof that it reached directly.
constexpr double kGrazing = 0.3;
constexpr double kWidestSpread = 0.15;     // radians between fans
constexpr std::uint32_t kUnthinned = ~0u;  // the index of a fan that is not evenly spaced
constexpr WallId kNoMirror = ~WallId{0};
constexpr double kLevel = -1e-6;   // an elevation that keeps the ray along a roof
constexpr double kVertical = 1e9;  // a slope
constexpr double kBeside = 0.05;   // metres from a wall, where the roof next to it is looked up
constexpr double kLeastCosine = 1. / 6;  // of incidence, for how far a stroke runs into a wall

// Copies are traced in pairs until this much work is done, or all are. Any first few pairs are a
// fair sample of their strengths. One pair alone gives coarse covers, so a second may cost more.
constexpr int kPairs[] = {2, 5, 0, 7, 3, 4, 1, 6};
constexpr double kUsualWork = 4e7, kWorkForTwoPairs = 1.5;
constexpr double kMaxWork = 2e9;                 // half a minute
constexpr std::size_t kMaxStrokes = 25'000'000;  // a gigabyte

[[noreturn]] void give_up(const PathSettings& settings) {
  refuse("bounces", "be fewer among walls so many and so exposed, or the reach shorter",
         settings.bounces);
}

struct Fan {
  Point start, way;      // of its leg, in the plan
  double z, run;         // its rays meet at this height, this far before the start
  double low, high;      // their slopes
  double floor;          // the height of the roof under the start; 0 if there is none
  double width, spread;  // the gap to the next fan at the start, and what each metre adds to it
  std::uint32_t index;   // among those fans
  std::uint32_t route;
  int events;                 // that may still come
  double gain = 1;            // without its last bend
  double before = 0;          // the length up to that bend; 0 if it has none
  double since = 0;           // from there, or from the anchor, to the start
  double bend = 0;            // the least of its rays'
  double lead = 0;            // how far its strokes run back into the wall that it comes from
  bool is_level = false;      // it has the ray that crosses the roof whose edge bent it
  WallId mirror = kNoMirror;  // the wall that it has just left, if its route lacks that yet
  double range = 0;           // from the start

  Point at(double distance) const { return start + distance * way; }
  /// It as it is there, without a change of way.
  Fan advanced(double distance) const {
    Fan next = *this;
    next.start = at(distance), next.run += distance, next.since += distance;
    next.width += spread * distance, next.lead = 0;
    return next;
  }
};

/// Of one copy of the map.
class FanTracer {
 public:
  /// `phase`, from 0 to 1, places its rays between those of the other copies.
  FanTracer(Coverage& coverage, const Buildings& buildings, double phase,
            std::vector<Stroke>& strokes)
      : coverage_(coverage),
        radio_(coverage.radio),
        window_(coverage.window),
        buildings_(buildings),
        rings_(buildings.rings()),
        finder_(buildings.grid()),
        phase_(phase),
        widest_gap_(2 * kPi * coverage.settings.reach / kRays),
        strokes_(strokes) {
    for (const Prism& prism : buildings.prisms()) tallest_ = std::max(tallest_, prism.height);
  }

  /// Returns the work that it took.
  double trace(Point anchor) {
    const PathSettings& settings = coverage_.settings;
    const double spread = 2 * kPi / kRays, floor = buildings_.roof_height(anchor);
    for (std::uint32_t i = 0; i < kRays; ++i) {
      Fan fan{anchor,
              unit((i + phase_) * spread),
              coverage_.surroundings.anchor_z(),
              0,
              -kVertical,
              kVertical,
              floor,
              0,
              spread,
              i,
              0,
              settings.bounces};
      if (is_worth_following(fan)) pending_.push_back(fan);
      for (; !pending_.empty(); ++fans_) {
        fan = pending_.back();
        pending_.pop_back();
        follow(fan);
        if (fans_ % 1024 != 0) continue;
        check_interrupt();
        if (work() > kMaxWork || coverage_.is_full() || strokes_.size() > kMaxStrokes)
          give_up(settings);
      }
    }
    return work();
  }

 private:
  /// In units of the time to look at a wall. Lines of cells are painted and weighed later.
  double work() const { return double(finder_.work() + 40 * fans_) + 8 * lines_; }

  void follow(Fan fan);
  void stop(const Fan& fan, double high, double distance, double tail, double roof_from);
  void reflect(Fan fan, WallId wall, double cosine, bool lights_top);
  void round_end(const Fan& fan, WallId wall, bool is_start);
  void spread(Fan fan, WallId corner, Point ray, double sign, double widest, Point beside);
  void round_corner(const Fan& fan, WallId wall, bool is_left);
  void cross_edge(const Fan& fan, WallId wall, bool is_entry);

  bool may_bend(const Fan& fan) const;
  bool bend(Fan& fan, double z) const;
  bool is_worth_following(Fan& fan) const;
  double margin(double cosine) const {
    return coverage_.blur * window_.cell / std::max(cosine, kLeastCosine);
  }

  Coverage& coverage_;
  const Radio radio_;
  const CellWindow window_;
  const Buildings& buildings_;
  const Outlines& rings_;
  CrossingFinder finder_;
  const double phase_, widest_gap_;  // that between the anchor's own fans at the reach
  double tallest_ = 0, lines_ = 0;
  std::size_t fans_ = 0;
  std::vector<Fan> pending_;
  std::vector<Stroke>& strokes_;
};

// Each wall takes the fan's lowest rays.
void FanTracer::follow(Fan fan) {
  double roof_from = -kInf;  // the distance at which it came over `fan.floor`
  finder_.each(fan.start, fan.way, fan.range, [&](const Crossing& crossing) {
    const auto [distance, wall, is_entry] = crossing;
    const double top = buildings_.top(wall), slope = (top - fan.z) / (fan.run + distance);
    if (slope > fan.low) {
      Fan there = fan.advanced(distance);
      there.high = std::min(fan.high, slope);
      const Point along = rings_.wall(wall).to - rings_.wall(wall).from;
      const double cosine = std::abs(cross(fan.way, along)) / norm(along);
      if (!is_entry) fan.floor = std::max(fan.floor, top);
      stop(fan, there.high, distance, is_entry ? margin(cosine) : 0, roof_from);
      if (is_entry && fan.events > 0) {
        there.low = std::max(fan.low, (fan.floor - fan.z) / there.run);
        reflect(there, wall, cosine, slope < fan.high);
        for (const bool is_left : {false, true}) round_corner(there, wall, is_left);
      }
      if (slope < fan.high) cross_edge(there, wall, is_entry);
      fan.low = there.high;
      if (!(fan.low < fan.high)) fan.range = 0;
    }
    fan.floor = is_entry ? std::max(fan.floor, top) : 0, roof_from = distance;
  });
  if (fan.range > 0) stop(fan, fan.high, fan.range, 0, roof_from);
}

/// Strokes for the rays up to the slope `high`, which end at `distance`. They run on by `tail`, so
/// that a cell which is partly indoors counts as its outdoor part does.
void FanTracer::stop(const Fan& fan, double high, double distance, double tail, double roof_from) {
  const double middle = -dot(fan.start, fan.way), aside = cross(fan.start, fan.way);
  const double radius = window_.radius + widest_gap_;
  const double half_chord = std::sqrt(std::max(0.0, radius * radius - aside * aside));
  for (int layer = 0; layer < window_.layers; ++layer) {
    // A ray is at this height after the run rise / slope.
    const double z = window_.height(layer, 1 - phase_), rise = z - fan.z;
    const double steepest = rise < 0 ? -fan.low : high, flattest = rise < 0 ? -high : fan.low;
    if (!(steepest > 0)) continue;
    double from = std::abs(rise) / steepest - fan.run;
    double to = flattest > 0 ? std::abs(rise) / flattest - fan.run : kInf;
    if (!(from < distance && to > 0)) continue;
    if (from < kBeside) from = -fan.lead;
    if (to > distance) to = distance + tail;
    if (z < fan.floor && fan.floor > 0) to = std::min(to, roof_from);
    from = std::max(from, middle - half_chord), to = std::min(to, middle + half_chord);
    if (!(from < to)) continue;
    strokes_.push_back({fan.route, std::uint32_t(layer), float(fan.start.x), float(fan.start.y),
                        float(fan.way.x), float(fan.way.y), float(from), float(to),
                        float(fan.width), float(fan.spread)});
    lines_ += 3 + (to - from) / window_.cell;
  }
}

// The wall's top and ends bound the reflection, and diffract it too. That is one event with it.
void FanTracer::reflect(Fan fan, WallId wall, double cosine, bool lights_top) {
  fan.way = mirrored(fan.way, rings_.wall(wall).to - rings_.wall(wall).from);
  fan.gain *= radio_.reflection(cosine), fan.lead = margin(cosine), fan.is_level = false;
  fan.mirror = wall;
  if (fan.before == 0 && fan.events > 1) {
    if (lights_top) cross_edge(fan, wall, false);
    for (const bool is_start : {false, true}) round_end(fan, wall, is_start);
  }
  --fan.events;
  if (!is_worth_following(fan)) return;
  fan.route = coverage_.reflected(fan.route, wall), fan.mirror = kNoMirror;
  pending_.push_back(fan);
}

// Past a wall's end, away from the rays that it reflects, as far as its own line.
void FanTracer::round_end(const Fan& reflected, WallId wall, bool is_start) {
  const auto [from, to] = rings_.wall(wall);
  const Point corner = is_start ? from : to,
              out = (is_start ? -1 : 1) / norm(to - from) * (to - from);
  if (!(std::abs(cross(reflected.way, corner - reflected.start)) < reflected.width)) return;
  const double sign = is_start ? -1 : 1;
  const WallId next = is_start ? rings_.before(wall) : rings_.after(wall);
  const Point back = (is_start ? rings_.wall(next).from : rings_.wall(next).to) - corner;
  if (!(sign * cross(out, back) > (dot(out, back) > 0) * kLeastTurn * norm(back))) return;
  const double widest =
      std::min(std::acos(std::clamp(dot(reflected.way, out), -1.0, 1.0)), kWidestBendBack);
  spread(reflected, is_start ? wall : next, reflected.way, sign, widest,
         out + Point{-sign * out.y, sign * out.x});
}

// A corner that hides what is behind it belongs to the last fan that meets its building.
void FanTracer::round_corner(const Fan& lit, WallId wall, bool is_left) {
  const double sign = is_left ? -1 : 1;  // of the turn into the shadow
  const auto end_of = [&](WallId id) {
    return is_left ? rings_.wall(id).from : rings_.wall(id).to;
  };
  const auto aside = [&](Point p) { return -sign * cross(lit.way, p - lit.start); };
  if (!(aside(end_of(wall)) < lit.width) || !may_bend(lit)) return;
  WallId behind = wall;
  do {
    wall = behind, behind = is_left ? rings_.before(wall) : rings_.after(wall);
    if (!(aside(end_of(wall)) < lit.width)) return;
  } while (aside(end_of(behind)) > aside(end_of(wall)));
  const Point corner = end_of(wall), back = end_of(behind) - corner;
  if (!(sign * cross(corner - end_of(is_left ? rings_.after(wall) : rings_.before(wall)), back) >
        0))
    return;

  const Point ray = rotate(lit.way, unit(-sign * aside(corner) * lit.spread / lit.width));
  const double widest = std::min(std::atan2(sign * cross(ray, back), dot(ray, back)), kWidestBend);
  spread(lit, is_left ? wall : behind, ray, sign, widest,
         rotate(ray, unit(sign * std::min(widest, 0.1) / 2)));
}

/// Fans from the start of a wall, which turn from `ray` by up to `widest`. Only the part of the
/// corner counts that stands above whatever is next to it in the direction `beside`.
void FanTracer::spread(Fan fan, WallId wall, Point ray, double sign, double widest, Point beside) {
  const Point corner = rings_.wall(wall).from;
  fan = fan.advanced(dot(fan.way, corner - fan.start));
  if (!(fan.run > 0 && fan.since > 0)) return;
  fan.start = corner, fan.width = 0, fan.index = kUnthinned;
  fan.high = std::min(fan.high, (buildings_.top(wall) - fan.z) / fan.run);
  if (!is_worth_following(fan)) return;
  fan.floor = buildings_.roof_height(corner + kBeside * beside);
  fan.low = std::max(fan.low, (fan.floor - fan.z) / fan.run);
  if (!(fan.low < fan.high)) return;
  const double halfway = (window_.bottom - fan.z) / 2;  // where a usual path meets the corner
  const double z = fan.z + std::clamp(halfway, fan.run * fan.low, fan.run * fan.high);
  if (!bend(fan, z)) return;

  std::uint32_t route = 0;
  for (double least = 0; least < widest; least += fan.spread) {
    fan.spread = std::min(kCornerSpread + kCornerWidening * least, widest - least + 1e-9);
    fan.bend = least + phase_ * fan.spread;
    fan.way = rotate(ray, unit(sign * fan.bend));
    Fan next = fan;
    if (!is_worth_following(next)) return;
    if (!route) route = coverage_.round(fan.route, wall, z);
    next.route = route;
    pending_.push_back(next);
  }
}

// In the edge's frame a ray keeps its part along the edge, and turns down about it.
void FanTracer::cross_edge(const Fan& lit, WallId wall, bool is_entry) {
  if ((is_entry && lit.high <= 0) || !may_bend(lit)) return;
  const auto [from, to] = rings_.wall(wall);
  const Point axis = (is_entry ? 1 : -1) / norm(to - from) * Point{from.y - to.y, to.x - from.x};
  const Point in = rotate(lit.way, {axis.x, -axis.y});
  const double top = buildings_.top(wall), elevation = std::atan2(lit.high, in.x);
  Fan fan = lit;
  fan.floor = buildings_.roof_height(lit.start + kBeside * axis);
  if (fan.floor > top || (fan.floor == top && elevation <= 0) || !(in.x > 1e-3)) return;
  if (!bend(fan, coverage_.surroundings.obstacles().top(wall))) return;
  const double lowest = fan.floor == top ? kLevel : -kPi / 2 + 1e-9;
  const double across = std::sqrt(in.x * in.x + lit.high * lit.high);  // with in.y along, a ray
  const double sine = across / norm({across, in.y});
  fan.z = top, fan.run = 0, fan.gain *= coverage_.routes()[fan.route].roof_gain();

  std::uint32_t route = 0;
  for (std::size_t k = 0; elevation - kBends[k] > lowest; ++k) {
    const double upper = elevation - kBends[k], lower = std::max(elevation - kBends[k + 1], lowest);
    const double ahead = across * std::cos(lower + (upper - lower) * (0.25 + 0.5 * phase_));
    const Point out = 1 / norm({ahead, in.y}) * Point{ahead, in.y};
    Fan next = fan;
    next.way = rotate(out, axis);
    next.low = std::tan(lower) * out.x, next.high = std::tan(upper) * out.x;
    next.width *= out.x / in.x, next.spread *= out.x * out.x / (in.x * ahead);
    next.bend = sine * kBends[k], next.lead = lower == lowest ? margin(out.x) : 0;
    next.is_level = lower == kLevel && fan.route == 0;
    if (!is_worth_following(next)) continue;
    if (!route) route = coverage_.over(fan.route, wall, fan.start);
    next.route = route;
    pending_.push_back(next);
  }
}

bool FanTracer::may_bend(const Fan& fan) const {
  return fan.events > 0 &&
         (fan.before == 0 || fan.is_level ||
          radio_.diffraction(fan.bend, fan.before, fan.since + window_.cell) > kGrazing);
}

/// Makes it bend at its start, at this height, unless it has lost too much in bends before.
bool FanTracer::bend(Fan& fan, double z) const {
  if (fan.mirror != kNoMirror)
    fan.route = coverage_.reflected(fan.route, std::exchange(fan.mirror, kNoMirror));
  const Reception path = coverage_.routes()[fan.route].at(fan.start, z, radio_);
  if (!(path.diffraction > kGrazing || fan.is_level)) return false;
  fan.gain = path.gain, fan.before = path.length, fan.since = 0, fan.is_level = false;
  --fan.events;
  return true;
}

/// Sets its range. Where fans would stay closer together than they need to, some stand for the
/// rest.
bool FanTracer::is_worth_following(Fan& fan) const {
  const double limit = kLongestPath * coverage_.settings.reach;
  const double bottom = window_.bottom, top = window_.height(window_.layers - 1, 1);
  const double ceiling = may_bend(fan) ? std::max(top, tallest_) : top;
  const auto distance_to = [&](double z, double slope) { return (z - fan.z) / slope - fan.run; };
  // Rays only bend downwards. So it is of use from above the receiver down to it, or up to an edge.
  double near = 0, far = limit - fan.before - fan.since;
  if (fan.high < 0) far = std::min(far, distance_to(bottom, fan.high));
  if (fan.low > 0) far = std::min(far, distance_to(ceiling, fan.low));
  if (fan.z + fan.low * fan.run > ceiling)
    near = fan.low < 0 ? distance_to(ceiling, fan.low) : kInf;
  if (!(fan.low < fan.high && near < far)) return false;
  const double heard = fan.before > 0 ? radio_.range(fan.gain, limit, fan.before, fan.bend)
                                      : radio_.range(fan.gain, limit);
  fan.range = std::min(far, heard - fan.since);
  if (!(near < fan.range)) return false;
  const double gap = (fan.width + fan.spread * fan.range) / widest_gap_;
  for (double wider = 2 * gap;
       fan.index != kUnthinned && wider < 1 && 2 * fan.spread < kWidestSpread; wider *= 2) {
    if (fan.index % 2 != (phase_ < 0.5)) return false;
    fan.index /= 2, fan.width *= 2, fan.spread *= 2;
  }
  return true;
}

}  // namespace

void cover_by_fans(Coverage& coverage) {
  std::vector<Stroke> strokes;
  int copies = 0;
  const auto enough = [&] {
    return kUsualWork * std::sqrt(coverage.window.layers) * (copies < 4 ? kWorkForTwoPairs : 1);
  };
  for (double work = 0; copies < Surroundings::kCopies && work < enough();) {
    for (const int index : {2 * kPairs[copies / 2], 2 * kPairs[copies / 2] + 1}) {
      const auto [buildings, anchor] = coverage.surroundings.copy(index);
      const double phase = std::fmod(0.5 + 0.6180339887 * copies++, 1);  // spread at any count
      work += FanTracer(coverage, buildings, phase, strokes).trace(anchor);
    }
  }
  paint(strokes, 1.f / static_cast<float>(copies), coverage);
  if (coverage.is_full()) give_up(coverage.settings);
}

}  // namespace firstpath
