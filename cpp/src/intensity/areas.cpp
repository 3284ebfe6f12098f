#include "intensity/areas.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/constants.hpp"
#include "numerics/quadrature.hpp"

namespace firstpath {
namespace {

/// How far the reflection point lies beyond both ends, given its coordinate from each.
double overhang(double from_base, double from_mobile) {
  return std::max({0.0, std::min(from_base, from_mobile), -std::max(from_base, from_mobile)});
}

}  // namespace

TriangleAreas triangle_areas(double d, const Legs& legs, Point axis,
                             std::span<const Weighted> widths) {
  const double c = axis.x, s = std::abs(axis.y), height = legs.from_base.y;

  // All three sides: the filled triangle dilated, area + w extent + w^2, less the centres of
  // squares that fit inside, which form a similar triangle of scale 1 - w extent / (2 area).
  const double area = d * height / 2;
  const double growth = overhang(dot(legs.from_base, axis), dot(legs.from_mobile, axis)) +
                        overhang(cross(legs.from_base, axis), cross(legs.from_mobile, axis));
  const double extent = d * (c + s) + growth, filling = area > 0 ? extent / (2 * area) : kInf;

  // L0 alone: raise a square through it, so that a cap enters the triangle. The cap can slide along
  // L0 by a length that falls linearly between the levels at which corners cross: s, c and s + c
  // widths. That length is (d height - w blocked[level]) / height; `left` and `right` are the
  // horizontal runs of the triangle's sides, mirrored so that the square tilts one way.
  double left = legs.from_base.x, right = -legs.from_mobile.x;
  if (axis.y < 0) std::swap(left, right);
  const double h = height, tangent = s / c;
  const double rises[3] = {s, c - s, s};
  const double blocked[3] = {
      std::max(left * s, c * h) + std::max(right * s, s * tangent * h),
      std::max({left * c, c * h + left * (c - s), (c - (c - s) * tangent) * h}) +
          std::max(right * c, s * h),
      std::max({left * (s + c), c * h + left * c, (c - s) * h}) +
          std::max({right * (s + c), s * h + right * s, (s - c) * h})};

  TriangleAreas mean;
  for (auto [w, weight] : widths) {
    const double fill = w * filling;
    mean.legs_only += weight * (w * growth + (fill < 1 ? w * extent * (1 - fill / 2) : area));
    double room = 2 * area, swept = 0;
    for (int level = 0; level < 3 && room > 0; ++level) {
      const double next = 2 * area - w * blocked[level];
      swept += rises[level] * (next > 0 ? (room + next) / h : room / h * (room / (room - next)));
      room = next;
    }
    mean.direct_only += weight * w * swept / 2;
  }
  return mean;
}

TriangleAreas isotropic_triangle_areas(double d, const Legs& legs,
                                       std::span<const Weighted> widths) {
  // Integrate over the orientation's tangent, between the kinks: where a side of the triangle is
  // parallel to a wall, and where the link just spans a building.
  static const auto rule = gauss_legendre(kIsotropicOrientations / 4);
  double breaks[13] = {-1, 0, 1};
  int count = 3;
  for (Point leg : {legs.from_base, legs.from_mobile}) {
    if (leg.y > 0) breaks[count++] = leg.y <= std::abs(leg.x) ? leg.y / leg.x : -leg.x / leg.y;
  }
  for (auto [w, weight] : widths) {
    if (w < d && d < std::numbers::sqrt2 * w && weight > 0.02 && count <= 11) {
      const double tangent = std::sqrt(d * d - w * w) / w;
      breaks[count++] = tangent;
      breaks[count++] = -tangent;
    }
  }
  for (int i = 1; i < count; ++i) {
    std::rotate(std::upper_bound(breaks, breaks + i, breaks[i]), breaks + i, breaks + i + 1);
  }

  TriangleAreas mean;
  for (int i = 1; i < count; ++i) {
    const double span = breaks[i] - breaks[i - 1];
    for (auto [x, weight] : rule) {
      const double t = breaks[i - 1] + span * x, cos_squared = 1 / (1 + t * t);
      mean.add(2 / kPi * span * weight * cos_squared,
               triangle_areas(d, legs, std::sqrt(cos_squared) * Point{1, t}, widths));
    }
  }
  return mean;
}

}  // namespace firstpath
