#include "analytic/distributions/incidence.hpp"

#include "geometry/legs.hpp"
#include "numerics/constants.hpp"

namespace firstpath {

Incidence incidence_at(double d, Point normal, double bias) {
  const double sine = std::abs(normal.y);
  if (bias == kInf) return {std::atan2(sine, normal.x), 0};
  const double minor = minor_axis(d, bias), twice_offset = std::hypot(minor, d * normal.x);
  const double advance = minor * (minor / (twice_offset + d * normal.x));
  return {std::atan2(sine * advance, normal.x * twice_offset + d * sine * sine),
          std::atan2(d * sine, twice_offset)};
}

double bias_at(double d, Point normal, Incidence incidence) {
  const Point half = unit(incidence.turned / 2);
  return 2 * d * (normal.x * half.x + std::abs(normal.y) * half.y) * half.y /
         std::sin(incidence.remaining);
}

std::pair<double, double> bearings(const LinkSettings& link, Point normal, double bias) {
  const double angle = std::atan2(normal.y, normal.x), direction = wrap_angle(link.direction);
  const double turned =
      bias == 0 ? 0 : std::copysign(incidence_at(link.distance, normal, bias).turned, normal.y);
  return {wrap_angle(direction + (2 * angle - turned)), wrap_angle(direction + (kPi + turned))};
}

}  // namespace firstpath
