#include "model/conditions.hpp"

#include <cmath>
#include <stdexcept>

#include "firstpath/geometry.hpp"
#include "numerics/logspace.hpp"
#include "support/checks.hpp"

namespace firstpath {
namespace {

/// Mean areas of the centres from which a square touches the direct path.
struct DirectAreas {
  double touching = 0;
  double between_ends = 0;  // and covers neither end
};

DirectAreas direct_areas(const BooleanModel& model, const LinkSettings& link) {
  const double d = link.distance;
  const auto orientations = relative_orientations(model, link.direction);
  DirectAreas areas;
  for (auto [w, share] : model.widths()) {
    for (auto [angle, p] : orientations) {
      const double along = d * std::cos(angle), across = d * std::abs(std::sin(angle));
      areas.touching += share * p * w * (w + along + across);
      areas.between_ends += share * p * (along <= w ? along * across : w * (along - w + across));
    }
    if (model.is_isotropic()) {  // the same, integrated; along <= w from the angle t on
      const double t = std::min(std::acos(std::min(1.0, w / d)), kPi / 4);
      const double corners = t < kPi / 4 ? d * d * std::cos(2 * t) / 4 : 0;
      const double sides = w * (d * (std::sin(t) + 1 - std::cos(t)) - w * t);
      areas.touching += share * w * (w + 4 / kPi * d);
      areas.between_ends += share * 4 / kPi * (sides + corners);
    }
  }
  return areas;
}

}  // namespace

std::vector<Weighted> relative_orientations(const BooleanModel& model, double direction) {
  if (std::abs(direction) > 2 * kPi) direction = wrap_angle(direction);
  std::vector<Weighted> relative;
  for (auto [angle, weight] : model.orientations()) {
    const double turned = std::remainder(angle - direction, kPi / 2);
    relative.push_back({std::abs(turned) <= 1e-12 ? 0 : turned, weight});
  }
  return relative;
}

double log_p_outdoors(const BooleanModel& model, const LinkSettings& link) {
  if (link.blocking != Blocking::correlated) return 0;
  const DirectAreas areas = direct_areas(model, link);
  return -model.density() * (areas.touching - areas.between_ends);
}

double log_p_los(const BooleanModel& model, const LinkSettings& link) {
  if (link.blocking == Blocking::none) return 0;
  const DirectAreas areas = direct_areas(model, link);
  return -model.density() *
         (link.blocking == Blocking::correlated ? areas.between_ends : areas.touching);
}

std::vector<double> log_component_weights(const ModelMixture& city, const LinkSettings& link) {
  std::vector<double> weights;
  LogSum total;
  for (const auto& [model, prior] : city.components()) {
    double weight = std::log(prior) + log_p_outdoors(model, link);
    if (link.los == Los::clear) weight += log_p_los(model, link);
    if (link.los == Los::blocked) weight += log_complement(log_p_los(model, link));
    weights.push_back(weight);
    total.add(weight);
  }
  if (total.log() == -kInf) {
    throw std::invalid_argument(
        "los=\"blocked\" is impossible: a link of " + to_text(link.distance) +
        " m that runs along every wall and is no longer than any building cannot be blocked with "
        "both ends outdoors");
  }
  for (double& weight : weights) weight -= total.log();
  return weights;
}

LosChances los_chances(const ModelMixture& city, LinkSettings link) {
  link.los = Los::any;
  const auto weights = log_component_weights(city, link);
  LogSum clear, blocked;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    const double log_clear = log_p_los(city.components()[i].model, link);
    clear.add(weights[i] + log_clear);
    blocked.add(weights[i] + log_complement(log_clear));
  }
  const double total = log_add(clear.log(), blocked.log());  // zero, but for rounding
  return {clear.log() - total, blocked.log() - total};
}

}  // namespace firstpath
