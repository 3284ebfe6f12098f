#include "scene/multipath.hpp"

#include <algorithm>
#include <cmath>

namespace firstpath {
namespace {

constexpr std::size_t kMaxWork = 1'000'000'000;  // for one link: some ten seconds
constexpr double kSamePoint = 1e-6;              // metres

}  // namespace

MultipathTracer::MultipathTracer(const WallGrid& grid, int bounces)
    : grid_(grid), bounces_(bounces), walker_(grid, kMaxWork, bounces, "the outlines simpler") {}

Path MultipathTracer::shortest(Point base, Point mobile, const Path& known) {
  keeps_all_ = false;
  longest_ = known.arrival.path_length;
  search(base, mobile);
  if (found_.empty()) return known;
  found_.back().path.arrival.los = known.arrival.los;
  return found_.back().path;
}

std::vector<Path> MultipathTracer::all(Point base, Point mobile, bool los) {
  keeps_all_ = true;
  longest_ = kInf;
  search(base, mobile);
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

void MultipathTracer::search(Point base, Point mobile) {
  mobile_ = mobile;
  walker_.restart();
  found_.clear();
  for (const Beam& beam : Beam::around(base)) follow(beam, 0);
}

void MultipathTracer::follow(const Beam& beam, int depth) {
  walker_.follow(beam, longest_, [&](const Hit& hit) {
    if (!hit.has_wall()) return;
    sources_[depth] = beam.source();
    walls_[depth] = hit.wall();
    const Beam next = hit.reflected();
    if (norm(next.source() - mobile_) >= longest_) return;  // further bounces only add to that
    if (depth > 0 && next.faces(mobile_)) check(depth + 1);
    if (depth + 1 < bounces_) follow(next, depth + 1);
  });
}

// From the mobile back to the base.
void MultipathTracer::check(int bounces) {
  Points points{};
  Point target = mobile_;
  for (int k = bounces - 1; k >= 0; --k) {
    const Mirror mirror(walls_[k].from, walls_[k].to - walls_[k].from, sources_[k], target);
    if (!mirror.reflects()) return;
    points[k] = mirror.point();
    if (k + 1 < bounces && norm(points[k] - target) < kSamePoint) return;  // into a corner
    target = points[k];
  }
  const Point base = sources_[0];
  for (int k = bounces; k >= 0; --k) {
    const Segment leg = {k < bounces ? points[k] : mobile_, k > 0 ? points[k - 1] : base};
    const auto counts = [&](const Segment& wall) {
      return (k == bounces || stands_out(wall, walls_[k])) &&
             (k == 0 || stands_out(wall, walls_[k - 1]));
    };
    if (grid_.blocks(leg, counts)) return;
  }
  const Point ray = image(sources_[bounces - 1], walls_[bounces - 1]) - mobile_;
  const double length = norm(ray), bias = std::max(0.0, length - norm(mobile_ - base));
  const double aoa = wrap_angle(std::atan2(ray.y, ray.x));
  found_.push_back({{{false, length, bias, aoa, points[bounces - 1]}, bounces, 0}, points});
  if (!keeps_all_) longest_ = length;
}

}  // namespace firstpath
