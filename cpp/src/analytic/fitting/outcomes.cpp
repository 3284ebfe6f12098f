#include "analytic/fitting/outcomes.hpp"

#include <numeric>

#include "analytic/intensity/intensity.hpp"
#include "model/conditions.hpp"
#include "numerics/kernels.hpp"
#include "simd/dispatch.hpp"
#include "support/checks.hpp"

namespace firstpath {
namespace {

double inner(const double* a, const double* b, std::size_t n) {
  return std::transform_reduce(a, a + n, b, 0.0);
}

/// weights times exp(-sum over widths of density times area)
std::vector<double> void_chances(const std::vector<std::vector<double>>& areas,
                                 std::span<const double> densities,
                                 const std::vector<double>& weights) {
  std::vector<double> result(weights.size());
  for (std::size_t k = 0; k < areas.size(); ++k) {
    for (std::size_t i = 0; densities[k] != 0 && i < result.size(); ++i)
      result[i] -= densities[k] * areas[k][i];
  }
  kernels<NumericKernels>().exp(result.data(), result.data(), result.size());
  for (std::size_t i = 0; i < result.size(); ++i) result[i] *= weights[i];
  return result;
}

}  // namespace

OutcomeTable::OutcomeTable(double distance, std::span<const double> edges,
                           std::span<const double> widths)
    : bins_(edges.size()), widths_(widths.begin(), widths.end()), starts_{0} {
  const LinkSettings link{.distance = distance, .blocking = Blocking::correlated};
  validate(link);
  const Intensity typical(BooleanModel(100, {30}), link);  // which only places the nodes
  std::vector<Legs> paths;
  double low = 0;
  for (double high : edges) {
    require_positive("the steps between edges", high - low);
    for (auto [x, weight] : gauss_legendre(2)) {
      const double bias = low + x * (high - low);
      for (const Family& family : typical.families_at(bias)) {
        paths.push_back(legs_to_wall(distance, family.normal, minor_axis(distance, bias)));
        weights_.push_back(weight * (high - low) *
                           typical.unblocked_rate(family, paths.back(), bias));
      }
    }
    starts_.push_back(paths.size());
    low = high;
  }

  for (double width : widths) {
    const BooleanModel model(1e-3, {width});
    ends_.push_back(-log_p_outdoors(model, link) / model.density());
    direct_.push_back(ends_.back() - log_p_los(model, link) / model.density());
    const MeanAreas mean_areas(model, link);
    auto &legs = legs_.emplace_back(), &sides = sides_.emplace_back();
    for (const Legs& path : paths) {
      const TriangleAreas areas = mean_areas(path);
      sides.push_back(direct_.back() + areas.legs_only);
      legs.push_back(sides.back() - areas.direct_only);
    }
  }
}

std::vector<double> OutcomeTable::chances(std::span<const double> densities) const {
  const std::size_t n = widths();
  if (densities.size() != n)
    refuse("densities", "have one value for each width", static_cast<double>(densities.size()));
  const double outdoors = std::exp(-inner(densities.data(), ends_.data(), n));
  const double clear = std::exp(-inner(densities.data(), direct_.data(), n));
  const double walls = inner(densities.data(), widths_.data(), n), blocked = outdoors - clear;
  const auto legs = void_chances(legs_, densities, weights_),
             sides = void_chances(sides_, densities, weights_);

  std::vector<double> chances{outdoors};
  for (double area : ends_) chances.push_back(-area * outdoors);
  chances.push_back(clear);
  for (double area : direct_) chances.push_back(-area * clear);

  // Given a blocked link, the mean count of reflections so far is walls * visible / blocked.
  double visible = 0;
  std::vector<double> visible_slopes(n);
  for (std::size_t edge = 0; edge <= bins_; ++edge) {
    const double per_wall = blocked > 0 ? visible / blocked : 0, none = std::exp(-walls * per_wall);
    chances.push_back(blocked * none);
    for (std::size_t k = 0; k < n; ++k) {
      const double blocked_slope = direct_[k] * clear - ends_[k] * outdoors;
      chances.push_back(none * (blocked_slope * (1 + walls * per_wall) - widths_[k] * visible -
                                walls * visible_slopes[k]));
    }
    if (edge == bins_) break;
    const std::size_t first = starts_[edge], count = starts_[edge + 1] - first;
    for (std::size_t i = first; i < first + count; ++i) visible += legs[i] - sides[i];
    for (std::size_t k = 0; k < n; ++k) {
      visible_slopes[k] += inner(&sides[first], &sides_[k][first], count) -
                           inner(&legs[first], &legs_[k][first], count);
    }
  }
  return chances;
}

}  // namespace firstpath
