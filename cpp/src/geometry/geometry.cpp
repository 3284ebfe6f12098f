#include "firstpath/geometry.hpp"

#include <algorithm>
#include <cmath>

#include "geometry/legs.hpp"
#include "numerics/constants.hpp"
#include "support/checks.hpp"

namespace firstpath {
namespace {

/// A NaN passes, and gives NaN.
void check_wall(double distance, double normal) {
  if (!std::isnan(distance)) require_distance("distance", distance);
  if (!std::isnan(normal)) require_finite("normal", normal);
}

Legs checked_legs(double distance, double normal, double path_length) {
  check_wall(distance, normal);
  if (path_length < distance || std::isinf(path_length)) {
    refuse("path_length", "be finite and at least the distance of " + to_text(distance) + " m",
           path_length);
  }
  if (std::isnan(distance + normal + path_length)) return {{kNan, kNan}, {kNan, kNan}, kNan};
  return legs_to_wall(distance, unit(normal), minor_axis(distance, path_length - distance));
}

}  // namespace

Point unit(double angle) { return {std::cos(angle), std::sin(angle)}; }

double wrap_angle(double angle) {
  // Far from zero only the library's own reduction knows pi well enough.
  if (std::abs(angle) > 4 * kPi) angle = std::atan2(std::sin(angle), std::cos(angle));
  angle = std::fmod(angle, 2 * kPi);
  if (angle < 0) angle += 2 * kPi;
  return angle >= 2 * kPi ? 0 : angle + 0.0;
}

double minkowski_area(Point p, Point q, double width, double orientation) {
  if (!std::isnan(width)) require_width("width", width);
  if (!std::isnan(orientation)) require_finite("orientation", orientation);
  for (double coordinate : {p.x, p.y, q.x, q.y}) {
    if (std::isinf(coordinate)) refuse("p and q", "be finite", coordinate);
  }
  const Point axis = unit(orientation), half = 0.5 * q - 0.5 * p;
  return width * (width + 2 * (std::abs(dot(half, axis)) + std::abs(cross(half, axis))));
}

Point reflection_point(double distance, double normal, double path_length) {
  const Legs legs = checked_legs(distance, normal, path_length);
  return 0.5 * legs.from_base + 0.5 * legs.from_mobile;
}

double aoa(double distance, double normal, double path_length) {
  const double offset = checked_legs(distance, normal, path_length).offset;
  return wrap_angle(wrap_angle(normal) + std::atan2(distance * std::sin(normal), 2 * offset));
}

double aoa_derivative(double distance, double normal, double path_length) {
  const double offset = checked_legs(distance, normal, path_length).offset;
  return -distance * std::sin(normal) / path_length / (2 * offset);
}

double path_length_at(double distance, double normal, double aoa) {
  check_wall(distance, normal);
  const double incidence = wrap_angle(aoa) - wrap_angle(normal), slack = 16 * kEpsilon;
  const double sine = std::sin(incidence), widest = std::sin(normal);
  const bool reached = sine * widest > 0 && std::abs(sine) <= std::abs(widest) + slack &&
                       std::cos(incidence) >= -slack;
  return reached ? distance * std::max(1.0, widest / sine) : kNan;
}

}  // namespace firstpath
