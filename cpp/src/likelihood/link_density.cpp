#include "likelihood/link_density.hpp"

#include "analytic/distributions/visible_reflections.hpp"
#include "likelihood/convolution.hpp"
#include "likelihood/sketches.hpp"
#include "model/conditions.hpp"
#include "numerics/logspace.hpp"

namespace firstpath {

LinkDensity link_density(const ModelMixture& city, const LikelihoodSettings& settings,
                         std::span<const double> errors, double distance, double direction) {
  LinkSettings link{.distance = distance, .direction = direction, .blocking = settings.blocking};
  link.direction = blockable_direction(city, link);
  const LosChances chances = los_chances(city, link);
  const double noise = settings.noise_std, limit = settings.max_path_length - distance;
  const std::vector<ValueAndSlope> zeros(errors.size()), none;
  LinkDensity density{chances.log_clear, -kInf, zeros, zeros, limit < kInf ? zeros : none, {}};
  density.untruncated = density.truncated;
  if (limit <= 0) return density;

  if (link.blocking == Blocking::correlated) link.los = Los::blocked;
  const VisibleReflections reflections(
      city, link, Sketch{sketch_tolerance(city), 1e-4 * std::min(noise, limit)});
  const FirstArrival& bias = *reflections.bias;
  const double log_kept = bias.exact(Function::logcdf, limit);
  density.log_reflected = chances.log_blocked + bias.log_p_any() + log_kept;

  const Convolution convolved(bias, noise), convolved_noisier(bias, std::numbers::sqrt2 * noise);
  for (std::size_t i = 0; i < errors.size(); ++i) {
    density.convolved[i] = convolved(errors[i]);
    density.convolved_noisier[i] = convolved_noisier(errors[i]);
  }
  if (limit == kInf) return density;
  const Convolution truncated(bias, noise, limit);
  for (std::size_t i = 0; i < errors.size(); ++i) {
    // Far below zero the two have the same shape, and only their ratio is wanted.
    const double v = limit / noise - errors[i], held = std::max(v, errors.front());
    const ValueAndSlope part = truncated(held), untruncated = convolved(held);
    density.truncated[i] = {part.value - log_kept, v == held ? -part.slope : 0};
    density.untruncated[i] = {untruncated.value, v == held ? -untruncated.slope : 0};
  }
  return density;
}

LinkDensity mean_density(std::span<const LinkDensity> densities,
                         std::span<const double> probabilities) {
  LinkDensity mean = densities.front();
  LogSum direct, reflected;
  for (std::size_t k = 0; k < densities.size(); ++k) {
    direct.add(densities[k].log_direct, probabilities[k]);
    reflected.add(densities[k].log_reflected, probabilities[k]);
  }
  mean.log_direct = direct.log();
  mean.log_reflected = reflected.log();
  if (mean.log_reflected == -kInf) return mean;

  for (auto surface : {&LinkDensity::convolved, &LinkDensity::convolved_noisier,
                       &LinkDensity::truncated, &LinkDensity::untruncated}) {
    for (std::size_t i = 0; i < (mean.*surface).size(); ++i) {
      const auto exponent = [&](const LinkDensity& each) {
        return (each.log_reflected - mean.log_reflected) + (each.*surface)[i].value;
      };
      double largest = -kInf, sum = 0, slope = 0;
      for (const LinkDensity& each : densities) largest = std::max(largest, exponent(each));
      for (std::size_t k = 0; k < densities.size(); ++k) {
        const double term = probabilities[k] * std::exp(exponent(densities[k]) - largest);
        sum += term;
        slope += term * (densities[k].*surface)[i].slope;
      }
      (mean.*surface)[i] = {largest + std::log(sum), slope / sum};
    }
  }
  return mean;
}

std::vector<double> LinkDensity::row(std::span<const double> errors) const {
  const double log_heard = log_add(log_direct, log_reflected);
  std::vector<double> numbers{log_direct - log_heard,
                              log_reflected == -kInf ? 0 : log_reflected - log_heard, log_heard, 0};
  for (const auto* surface : {&convolved, &convolved_noisier, &truncated}) {
    for (std::size_t i = 0; i < surface->size(); ++i) {
      const ValueAndSlope less = surface == &truncated ? untruncated[i] : ValueAndSlope{};
      const double below = std::min(errors[i], 0.0);
      numbers.push_back((*surface)[i].value - less.value + below * below / 2);
      numbers.push_back((*surface)[i].slope - less.slope + below);
    }
  }
  return numbers;
}

}  // namespace firstpath
