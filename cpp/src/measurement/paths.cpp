#include "measurement/paths.hpp"

#include <cmath>

#include "model/conditions.hpp"
#include "simd/dispatch.hpp"
#include "support/checks.hpp"

namespace firstpath {
namespace {

Paths without_map(const Site& site, std::size_t index, Point apart, double height) {
  const double distance = std::max(norm(apart), 1e-3), length = std::hypot(norm(apart), height);
  const double bearing = std::atan2(apart.y, apart.x), scale = length > 0 ? 1 / length : 0;
  Paths found{{{0, length, 0, wrap_angle(bearing + kPi), wrap_angle(bearing),
                Point3{scale * apart.x, scale * apart.y, scale * height}, length}}};
  if (distance > site.settings().reach) return found;
  if (site.plan().is_through_walls()) {
    const Anchor& anchor = site.plan().anchors[index];
    const double depth = std::min<double>(
        site.solid_depth(Point{anchor.x, anchor.y} + apart, index), WallsView::kOpaqueDepth);
    found.paths[0].chance =
        std::exp(-length / anchor.sight_distance - site.settings().wall_opacity * depth);
    return found;
  }
  const auto need = site.plan().need_of[index];
  if (!need) {
    const LinkSettings link{.distance = distance, .blocking = Blocking::correlated};
    const ModelMixture& city = site.settings().models[site.plan().anchors[index].model];
    found.paths[0].chance = std::exp(los_chances(city, link).log_clear);
    return found;
  }
  const double slant = slant_of(bearing);
  const auto chance = [&](RangeQuantity quantity) {
    double value;
    const RangeBlock block{&length, &distance, &slant, nullptr, nullptr, 1};
    kernels<RangeKernels>().ranges(site.statistics(*need).tables().view(), block, quantity, &value);
    return value;
  };
  const double heard = chance(RangeQuantity::p_heard);
  found.background = heard * chance(RangeQuantity::reflected_share);
  found.paths[0].chance = heard - found.background;
  return found;
}

}  // namespace

Paths unobstructed_paths(const Site& site, Point3 position, std::size_t anchor) {
  const AnchorView& view = site.views()[anchor];
  const Point apart = {position.x - view.x, position.y - view.y};
  const double height = position.z - view.z;
  return site.paths() ? (*site.paths())[anchor].at(apart, height, view.clutter)
                      : without_map(site, anchor, apart, height);
}

Paths Localizer::paths(Point3 position, std::size_t anchor) const {
  if (anchor >= anchors().size()) {
    refuse("anchor", "be an index below " + std::to_string(anchors().size()), double(anchor));
  }
  for (const double value : {position.x, position.y, position.z}) {
    require_finite("position", value);
  }
  Paths found = unobstructed_paths(*site_, position, anchor);
  const Anchor& from = anchors()[anchor];
  const bool is_in_reach = std::hypot(position.x - from.x, position.y - from.y) <= settings().reach;
  const double stopped = 1 - settings().penetration, clear = found.paths[0].chance;
  found.through_walls = is_in_reach * settings().penetration * (1 - clear);
  double heard = clear + found.through_walls + (found.background *= stopped);
  for (FirstPath& path : std::span(found.paths).subspan(1)) heard += path.chance *= stopped;
  found.silence = std::max(0.0, 1 - heard);
  return found;
}

}  // namespace firstpath
