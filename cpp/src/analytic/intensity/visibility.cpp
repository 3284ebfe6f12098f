#include "analytic/intensity/visibility.hpp"

#include "model/conditions.hpp"
#include "numerics/logspace.hpp"

namespace firstpath {

Visibility::Visibility(const BooleanModel& model, const LinkSettings& link)
    : model_(model), link_(link), areas_(model, link) {
  std::vector<Axis> axes;
  for (auto [angle, weight] : relative_orientations(model, link.direction)) {
    axes.push_back({unit(angle), weight});
    if (angle == 0) along_link_ += weight;
  }
  const double log_clear = log_p_los(model, link);
  if (link.blocking == Blocking::independent) {
    above_ = fan(axes, 1);
    below_ = fan(axes, -1);
    log_common_ = log_clear - model.density() * model.mean_square_width();
  } else if (link.los != Los::clear) {
    log_common_ = log_clear;
  }
  if (link.los == Los::blocked) log_p_blocked_ = log_complement(log_clear);
}

Visibility::Fan Visibility::fan(const std::vector<Axis>& axes, double side) {
  std::vector<Axis> walls;
  for (auto [axis, weight] : axes) {
    for (Point wall : {Point{axis.x, side * axis.y}, Point{-side * axis.y, axis.x}}) {
      if (wall.y != 0) walls.push_back({wall.y > 0 ? wall : -1 * wall, weight});
    }
  }
  const auto cotangent = [](const Axis& wall) { return wall.unit.x / wall.unit.y; };
  std::sort(walls.begin(), walls.end(),
            [&](const Axis& a, const Axis& b) { return cotangent(a) > cotangent(b); });
  Fan result;
  for (const Axis& wall : walls) {
    result.cotangents.push_back(cotangent(wall));
    result.sums.push_back(result.sums.back() + wall.weight * wall.unit);
  }
  return result;
}

double Visibility::Fan::excess(Point leg) const {
  const auto passed = [&](double cotangent) { return cotangent * leg.y > leg.x; };
  const auto end = std::partition_point(cotangents.begin(), cotangents.end(), passed);
  return 2 * cross(sums[end - cotangents.begin()], leg);
}

double Visibility::log_relative(Legs legs, double bias) const {
  if (link_.blocking == Blocking::none) return 0;
  // A half turn about the midpoint swaps the ends and leaves the city's law unchanged.
  if (legs.from_base.y < 0) legs = {-1 * legs.from_mobile, -1 * legs.from_base, legs.offset};
  const double density = model_.density();

  if (link_.blocking == Blocking::independent) {
    const double height = legs.from_base.y;
    const double excess = model_.is_isotropic()
                              ? 4 / kPi * bias
                              : above_.excess(legs.from_base) + 2 * along_link_ * height +
                                    below_.excess({-legs.from_mobile.x, height});
    return -density * model_.mean_width() * excess;
  }

  const TriangleAreas areas = areas_(legs);
  if (link_.los == Los::clear) return -density * areas.legs_only;
  const double log_any = density * (areas.direct_only - areas.legs_only);
  if (link_.los == Los::any) return log_any;
  return log_any + log_complement(-density * areas.direct_only) - log_p_blocked_;
}

double Visibility::cost() const {
  return link_.blocking == Blocking::correlated ? areas_.cost() : 0;
}

}  // namespace firstpath
