#include "propagation/solids.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "geometry/cells.hpp"
#include "scene/scene_parts.hpp"

namespace firstpath {
namespace {

constexpr int kRays = 8 * Solids::kSide;  // about one for each node of the rim

/// Where a ray from the anchor enters a solid, or leaves it.
struct Crossing {
  double distance;
  int entered;
  auto operator<=>(const Crossing&) const = default;
};

/// No ray runs along an axis, as walls so often do.
double ray_at(Point direction) {
  return std::atan2(direction.y, direction.x) * kRays / (2 * kPi) - 0.37;
}
Point direction_of(int ray) { return unit((ray + 0.37) * 2 * kPi / kRays); }
int wrapped(int ray) { return (ray + 2 * kRays) % kRays; }

/// Of each ray, in order, as far as `farthest`.
std::vector<std::vector<Crossing>> crossings(const Outlines& rings, Point anchor, double farthest) {
  std::vector<std::vector<Crossing>> rays(kRays);
  rings.for_each_wall([&](WallId id) {
    Point from = rings.wall(id).from - anchor, to = rings.wall(id).to - anchor;
    if (norm(from) - norm(to - from) > farthest || cross(from, to) == 0) return;
    const bool is_left = cross(from, to) > 0;  // the outdoors are on a wall's right
    if (!is_left) std::swap(from, to);
    const int first = int(std::ceil(ray_at(from))), end = int(std::ceil(ray_at(to)));
    for (int k = 0, count = wrapped(end - first); k < count && count <= kRays / 2 + 1; ++k) {
      const double distance = cross(from, to) / cross(direction_of(first + k), to - from);
      if (distance > 0) rays[wrapped(first + k)].push_back({distance, is_left ? -1 : 1});
    }
  });
  for (auto& ray : rays) std::ranges::sort(ray);
  return rays;
}

/// `layers` is the number of solids at the anchor. Those that overlap count once.
double depth_along(std::span<const Crossing> ray, int layers, double distance) {
  double depth = 0, last = 0;
  for (const Crossing& each : ray) {
    if (each.distance >= distance) break;
    if (layers > 0) depth += each.distance - last;
    layers = std::max(0, layers + each.entered), last = each.distance;
  }
  return depth + (layers > 0 ? distance - last : 0);
}

}  // namespace

Solids::Solids(const Scene& scene, Point anchor, double reach) : depths_(kSide * kSide) {
  const Buildings& buildings = scene.parts().buildings();
  // The map with a margin, as far as the anchor reaches.
  const Bounds map = extended(buildings.rings().bounds(), anchor);
  const double margin = 0.1 * std::max({map.xmax - map.xmin, map.ymax - map.ymin, 1.0});
  const Point low = {std::max(map.xmin - margin - anchor.x, -reach),
                     std::max(map.ymin - margin - anchor.y, -reach)};
  const Point high = {std::min(map.xmax + margin - anchor.x, reach),
                      std::min(map.ymax + margin - anchor.y, reach)};
  const Point step = 1.0 / (kSide - 1) * (high - low);
  view_ = {depths_.data(),    float(-low.x / step.x), float(-low.y / step.y),
           float(1 / step.x), float(1 / step.y),      kSide};

  const auto rays = crossings(buildings.rings(), anchor, std::sqrt(2.0) * reach);
  const int layers = buildings.roof_height(anchor) > 0;
  const double deep = std::max({step.x, step.y, 0.5});  // more than a wall is thick
  for (int i = 0; i < kSide * kSide; ++i) {
    const Point place = low + Point{step.x * (i % kSide), step.y * (i / kSide)};
    const auto& ray = rays[wrapped(int(std::lround(ray_at(place))))];
    const double distance = norm(place), depth = depth_along(ray, layers, distance);
    const bool is_deep =
        depth > deep &&
        std::ranges::all_of(
            std::array<Point, 4>{{{1, 0}, {0, 1}, {-1, 0}, {0, -1}}},
            [&](Point way) { return buildings.roof_height(anchor + place + deep * way) > 0; });
    depths_[i] = float(is_deep ? -depth : depth);
  }
}

double Solids::depth(Point place) const {
  const CellRange nodes{0, kSide - 1};
  const int column = nodes.at(view_.anchor_column + view_.columns_per_metre * place.x + 0.5);
  const int row = nodes.at(view_.anchor_row + view_.rows_per_metre * place.y + 0.5);
  return std::abs(depths_[row * kSide + column]);
}

}  // namespace firstpath
