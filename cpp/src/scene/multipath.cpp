#include "scene/multipath.hpp"

#include <algorithm>
#include <cmath>

#include "geometry/slope.hpp"

namespace firstpath {
namespace {

constexpr std::size_t kMaxWork = 1'000'000'000;  // for one link: some ten seconds
constexpr double kSamePoint = 1e-6;              // metres
constexpr double kMargin = 1 + 1e-6;  // on a limit of length, so that rounding loses no path

}  // namespace

MultipathTracer::MultipathTracer(const WallGrid& grid, Point base, Point mobile, int bounces)
    : grid_(grid),
      base_(base),
      mobile_(mobile),
      bounces_(bounces),
      walker_(grid, kMaxWork, bounces, "the outlines simpler") {}

MultipathTracer::MultipathTracer(const Buildings& buildings, Point3 base, Point3 mobile,
                                 int bounces)
    : MultipathTracer(buildings.grid(), plan_of(base), plan_of(mobile), bounces) {
  if (!buildings.has_heights()) return;
  buildings_ = &buildings;
  base_z_ = base.z, mobile_z_ = mobile.z;
}

bool MultipathTracer::has_los() const { return is_clear({base_, mobile_}, {base_, mobile_}, {}); }

Path MultipathTracer::shortest(int fewest, int most, const Path& known) {
  keeps_all_ = false;
  longest_ = known.arrival.path_length;
  search(fewest, most);
  if (found_.empty()) return known;
  found_.back().path.arrival.los = known.arrival.los;
  return found_.back().path;
}

std::vector<Path> MultipathTracer::all(int fewest) {
  keeps_all_ = true;
  longest_ = kInf;
  search(fewest, bounces_);
  const bool los = has_los();
  // Two beams share the ray between them, and walls in line share their joint.
  const auto length = [](const Found& found) { return found.path.arrival.path_length; };
  std::stable_sort(found_.begin(), found_.end(),
                   [&](const Found& a, const Found& b) { return length(a) < length(b); });
  std::vector<Path> paths;
  for (auto each = found_.begin(); each != found_.end(); ++each) {
    bool is_new = true;
    for (auto other = each + 1; other != found_.end() && is_new; ++other) {
      if (length(*other) > length(*each) + kSamePoint) break;
      is_new = !std::equal(each->points.begin(), each->points.end(), other->points.begin(),
                           [](Point a, Point b) { return norm(a - b) < kSamePoint; });
    }
    each->path.arrival.los = los;
    if (is_new) paths.push_back(each->path);
  }
  return paths;
}

/// The length of the paths that are at this height so far from their lower end, which is below it.
/// Shorter ones are higher there.
double MultipathTracer::grazing_length(double height, double distance) const {
  const auto [low, high] = std::minmax(base_z_, mobile_z_);
  return height < high ? distance * (high - low) / (height - low) : 0;
}

void MultipathTracer::search(int fewest, int most) {
  fewest_ = fewest, most_ = most;
  found_.clear();
  const bool is_reversed = mobile_z_ < base_z_;
  target_ = is_reversed ? base_ : mobile_;
  const double low = std::min(base_z_, mobile_z_);
  const double floor = base_z_ == mobile_z_ ? std::nextafter(low, -kInf) : low;
  for (const Beam& beam : Beam::around(is_reversed ? mobile_ : base_)) {
    follow(beam, 0, {0, kInf, floor});
  }
}

void MultipathTracer::follow(const Beam& beam, int depth, const Limits& limits) {
  const auto longest = [&] { return std::min(limits.longest, longest_); };
  const auto is_high_enough = [&](const Wedge& wedge) {
    const double height = top(wedge.wall);
    return height > limits.floor && grazing_length(height, wedge.nearest()) < kMargin * longest();
  };
  const auto visit = [&](const Hit& hit) {
    if (!hit.has_wall()) return;
    const Wedge& wedge = hit.wedge();
    const double height = top(wedge.wall), nearest = wedge.nearest();
    const double shortest =
        std::max(limits.shortest, (nearest + distance_to(hit.wall(), target_)) / kMargin);
    if (shortest >= longest()) return;

    const Beam next = hit.reflected();
    const double below_top = grazing_length(height, nearest) / kMargin;
    const double off_wall = std::max({shortest, below_top, norm(next.source() - target_)});
    if (off_wall < longest()) {
      walls_[depth] = wedge.wall;
      if (depth + 1 >= fewest_ && next.faces(target_)) check(depth + 1);
      if (depth + 1 < most_) follow(next, depth + 1, {off_wall, limits.longest, limits.floor});
    }

    const double over_wall =
        std::min(longest(), kMargin * grazing_length(height, wedge.farthest()));
    if (shortest < over_wall) follow(beam.beyond(wedge), depth, {shortest, over_wall, height});
  };
  walker_.follow(beam, longest(), visit, buildings_ ? std::cref(is_high_enough) : WallFilter());
}

// Leg k runs from mirror k - 1 to mirror k, along the line between an image of each end.
void MultipathTracer::check(int bounces) {
  std::array<WallId, Scene::kMaxBounces> ids = walls_;
  if (mobile_z_ < base_z_) std::reverse(ids.begin(), ids.begin() + bounces);
  std::array<Segment, Scene::kMaxBounces> mirrors;
  std::array<Segment, Scene::kMaxBounces + 1> unfolded;
  unfolded[0].from = base_, unfolded[bounces].to = mobile_;
  for (int k = 0; k < bounces; ++k) {
    mirrors[k] = grid_.outlines().wall(ids[k]);
    unfolded[k + 1].from = image(unfolded[k].from, mirrors[k]);
  }

  Points points{};
  Point target = mobile_;
  double excess = 0;
  for (int k = bounces - 1; k >= 0; --k) {
    const Mirror mirror(mirrors[k].from, mirrors[k].to - mirrors[k].from, unfolded[k].from, target);
    if (!mirror.reflects()) return;
    points[k] = mirror.point(), excess = mirror.excess();
    if (k + 1 < bounces && norm(points[k] - target) < kSamePoint) return;  // into a corner
    target = points[k];
    unfolded[k].to = image(unfolded[k + 1].to, mirrors[k]);
    const Slope ray = {unfolded[k], base_z_, mobile_z_ - base_z_};
    if (ray.height_at(mirrors[k]) > top(ids[k])) return;
  }
  for (int k = bounces; k >= 0; --k) {
    const Segment leg = {k < bounces ? points[k] : mobile_, k > 0 ? points[k - 1] : base_};
    const int first = std::max(k - 1, 0), last = std::min(k, bounces - 1);
    if (!is_clear(leg, unfolded[k], std::span(mirrors).subspan(first, last - first + 1))) return;
  }

  const Point ray = unfolded[bounces].from - mobile_;
  const double length = norm(ray), bias = std::max(0.0, length - norm(mobile_ - base_));
  const double aoa = wrap_angle(std::atan2(ray.y, ray.x));
  const Arrival arrival = bounces == 1  // its excess does not cancel, as the lengths do
                              ? Reflection{points[0], excess}.arrival(base_, mobile_, false)
                              : Arrival{false, length, bias, aoa, points[bounces - 1]};
  found_.push_back({{arrival, bounces, 0}, points});
  if (!keeps_all_) longest_ = length;
}

// Roofs need no test: a path that meets one, followed downwards, leaves through a wall.
bool MultipathTracer::is_clear(const Segment& leg, const Segment& unfolded,
                               std::span<const Segment> mirrors) const {
  const Slope ray = {unfolded, base_z_, mobile_z_ - base_z_};
  return !grid_.blocks(leg, [&](WallId id) {
    const Segment wall = grid_.outlines().wall(id);
    const auto is_in_front = [&](const Segment& mirror) { return stands_out(wall, mirror); };
    return std::all_of(mirrors.begin(), mirrors.end(), is_in_front) &&
           !(ray.lowest_contact(leg, wall) > top(id));
  });
}

}  // namespace firstpath
