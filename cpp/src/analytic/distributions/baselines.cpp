#include "analytic/distributions/baselines.hpp"

#include "analytic/distributions/circular_distribution.hpp"
#include "analytic/distributions/first_arrival.hpp"
#include "firstpath/geometry.hpp"
#include "support/checks.hpp"

namespace firstpath {

Distribution asymptotic_exponential(const ModelMixture& city) {
  std::vector<FirstArrival::Source> sources;
  for (const auto& [model, weight] : city.components()) {
    const double hazard = 2 * model.density() * model.mean_width();
    sources.push_back({Measure({.log_shape = [](double) { return 0.0; },
                                .log_scale = std::log(hazard),
                                .typical = 1 / hazard,
                                .reach = 1000 / hazard,
                                .decays = false}),
                       std::log(weight)});
  }
  return Distribution(std::make_shared<FirstArrival>(std::move(sources)));
}

Distribution lognormal(double mu, double sigma) {
  // When points are very rare, the density of the first is in proportion to their rate.
  const auto log_shape = [=](double x) {
    return -std::log(x) - std::pow((std::log(x) - mu) / sigma, 2) / 2;
  };
  const Measure measure({.log_shape = log_shape,
                         .log_scale = -1000,
                         .typical = std::exp(mu),
                         .reach = std::exp(mu + 45 * sigma)});
  return Distribution(
      std::make_shared<FirstArrival>(std::vector<FirstArrival::Source>{{measure, 0}}));
}

Distribution elliptical_aoa(double distance, double max_path_length, double direction) {
  validate({.distance = distance, .direction = direction, .max_path_length = max_path_length});
  require_finite("max_path_length", max_path_length);
  const double ratio = distance / max_path_length,
               gap = (max_path_length - distance) / max_path_length;
  const auto log_density = [=](double turn) {
    const double nearness =
        gap + 2 * ratio * std::pow(std::sin(turn / 2), 2);  // 1 - ratio cos turn
    return 1.5 * std::log(gap * (1 + ratio)) - std::log(2 * kPi * nearness * nearness);
  };
  CircularDensity spec = symmetric_about(wrap_angle(direction) + kPi, std::sqrt(gap), log_density);
  spec.tolerance = 1e-11;
  return Distribution(std::make_shared<CircularDistribution>(std::move(spec)));
}

}  // namespace firstpath
