#include "distributions/reflections.hpp"

#include "conditions.hpp"

namespace firstpath {

Reflections::Reflections(const ModelMixture& city, const LinkSettings& link,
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

}  // namespace firstpath
