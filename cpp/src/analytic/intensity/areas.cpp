#include "analytic/intensity/areas.hpp"

#include <algorithm>
#include <cmath>

#include "model/conditions.hpp"
#include "numerics/constants.hpp"
#include "numerics/quadrature.hpp"
#include "simd/dispatch.hpp"

namespace firstpath {
namespace {

constexpr std::size_t kPoints = 6;      // between two kinks, for uniform orientations
constexpr std::size_t kMaxBreaks = 13;  // of which two are the legs'

}  // namespace

MeanAreas::MeanAreas(const BooleanModel& model, const LinkSettings& link)
    : distance_(link.distance), breaks_{-1, 0, 1} {
  for (auto [w, weight] : model.widths()) {
    widths_.push_back(w);
    width_weights_.push_back(weight);
    // Turned this far, a building just spans the link.
    const double ratio = distance_ / w, tangent = std::sqrt(std::max(0.0, ratio * ratio - 1));
    if (tangent > 0 && tangent < 1 && weight > 0.02 && breaks_.size() + 4 <= kMaxBreaks) {
      breaks_.insert(breaks_.end(), {-tangent, tangent});
    }
  }
  std::ranges::sort(breaks_);
  for (auto [angle, weight] : relative_orientations(model, link.direction)) {
    tangents_.push_back(std::tan(angle));
    weights_.push_back(weight);
  }
  orientations_ = tangents_.size();
  tangents_.resize(orientations_ + kMaxLanes);
  weights_.resize(orientations_ + kMaxLanes);
}

double MeanAreas::cost() const {
  return static_cast<double>((orientations_ > 0 ? orientations_ : 4 * kPoints) * widths_.size());
}

TriangleAreas MeanAreas::over(const Legs& legs, const double* tangents, const double* weights,
                              std::size_t count) const {
  return kernels<AreaKernels>().triangle_areas(
      {distance_, legs.from_base.x, legs.from_mobile.x, legs.from_base.y},
      {tangents, weights, count, widths_.data(), width_weights_.data(), widths_.size()});
}

TriangleAreas MeanAreas::operator()(const Legs& legs) const {
  if (orientations_ > 0) return over(legs, tangents_.data(), weights_.data(), orientations_);

  // Integrate over the orientation's tangent, with breaks where a leg is parallel to a wall.
  static const auto rule = gauss_legendre(kPoints);
  const auto parallel = [](Point leg) {
    return leg.y == 0 ? 0 : leg.y <= std::abs(leg.x) ? leg.y / leg.x : -leg.x / leg.y;
  };
  const auto [first, second] = std::minmax({parallel(legs.from_base), parallel(legs.from_mobile)});
  const double own[] = {first, second};
  double breaks[kMaxBreaks], tangents[kMaxBreaks * kPoints + kMaxLanes],
      weights[std::size(tangents)];
  const double* end = std::ranges::merge(breaks_, own, breaks).out;
  std::size_t count = 0;
  for (const double* from = breaks; from + 1 < end; ++from) {
    const double span = from[1] - from[0];
    for (std::size_t i = 0; i < kPoints; ++i, ++count) {
      const double t = tangents[count] = *from + span * rule[i].x;
      weights[count] = 2 / kPi * span * rule[i].weight / (1 + t * t);
    }
  }
  std::fill_n(tangents + count, kMaxLanes, 0.0);
  std::fill_n(weights + count, kMaxLanes, 0.0);
  return over(legs, tangents, weights, count);
}

}  // namespace firstpath
