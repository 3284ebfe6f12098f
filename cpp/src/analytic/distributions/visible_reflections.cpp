#include "analytic/distributions/visible_reflections.hpp"

#include "model/conditions.hpp"

namespace firstpath {

VisibleReflections::VisibleReflections(const ModelMixture& city, const LinkSettings& link,
                                       std::optional<Sketch> sketch) {
  const auto log_weights = log_component_weights(city, link);
  intensities.reserve(log_weights.size());
  std::vector<FirstArrival::Source> sources;
  for (std::size_t i = 0; i < log_weights.size(); ++i) {
    if (log_weights[i] == -kInf) continue;
    const Intensity& intensity = intensities.emplace_back(city.components()[i].model, link);
    sources.push_back({Measure(intensity.hazard(sketch)), log_weights[i]});
  }
  bias = std::make_unique<const FirstArrival>(std::move(sources));
}

double VisibleReflections::angle_tolerance() const {
  // Far below the 1e-7 that is promised, as the error estimate understates many faint kinks.
  double tolerance = 2e-9;
  if (link().blocking != Blocking::correlated) return tolerance;
  for (const Intensity& each : intensities) {
    tolerance = std::max(tolerance, 10 * each.tolerance());
  }
  return tolerance;
}

}  // namespace firstpath
