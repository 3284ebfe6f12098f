#include "analytic/distributions/wall_sampler.hpp"

#include "analytic/distributions/incidence.hpp"

namespace firstpath {
namespace {

constexpr double kStep = 0.25;  // in log bias, between the envelopes of the rejection sampler

/// An index drawn with chances in proportion to exp(weights), which it overwrites.
std::size_t draw_index(std::vector<double>& weights, RandomStream& random) {
  if (weights.size() == 1) return 0;
  const double heaviest = *std::max_element(weights.begin(), weights.end());
  double total = 0;
  for (double& weight : weights) weight = total += std::exp(weight - heaviest);
  return std::upper_bound(weights.begin(), weights.end() - 1, total * random.uniform()) -
         weights.begin();
}

}  // namespace

Arrival WallSampler::draw(double bias, RandomStream& random) {
  const FirstArrival& law = *reflections_.bias;
  const LinkSettings& link = reflections_.link();
  const double z = law.axis().to_z(bias);
  log_weights_.clear();
  for (std::size_t i = 0; i < reflections_.intensities.size(); ++i) {
    log_weights_.push_back(law.measure(i).log_shape(z) + law.log_survival(i, z));
  }
  const std::size_t source = draw_index(log_weights_, random);
  const Intensity& intensity = reflections_.intensities[source];

  log_weights_.clear();
  for (const Family& family : intensity.families()) {
    log_weights_.push_back(intensity.log_rate(family, bias));
  }
  const Point normal = intensity.is_isotropic()
                           ? draw_isotropic_normal(source, bias, random)
                           : intensity.families()[draw_index(log_weights_, random)].normal;

  const bool opposite = random.uniform() < 0.5;
  const Legs legs = legs_to_wall(link.distance, normal, minor_axis(link.distance, bias));
  const auto [own_bearing, opposite_bearing] = bearings(link, normal, bias);
  const Point point = (opposite ? -0.5 : 0.5) * (legs.from_base + legs.from_mobile);
  return {.path_length = std::min(link.distance + bias, link.max_path_length),
          .bias = bias,
          .aoa = opposite ? opposite_bearing : own_bearing,
          .point = rotate(point, unit(link.direction))};
}

/// The log of the sweep's greatest rate over its mean, at the bias exp(kStep step).
double WallSampler::log_peak(std::size_t source, int step) {
  const auto [entry, is_new] = log_peaks_.try_emplace({source, step}, -kInf);
  if (is_new) {
    const Intensity& intensity = reflections_.intensities[source];
    const double bias = std::exp(kStep * step), mean = intensity.log_rate(bias);
    for (double share = 0; share <= 1; share += 1.0 / 64) {
      const double rate =
          intensity.log_rate(swept_family(intensity.link().distance, bias, share), bias);
      entry->second = std::max(entry->second, rate - mean);
    }
  }
  return entry->second;
}

Point WallSampler::draw_isotropic_normal(std::size_t source, double bias, RandomStream& random) {
  // The ratio of peak to mean changes slowly, so its neighbours' with a margin bound it.
  const Intensity& intensity = reflections_.intensities[source];
  const Measure& measure = reflections_.bias->measure(source);
  const int step = static_cast<int>(std::floor(std::log(bias) / kStep));
  const double bound = measure.log_shape(measure.axis().to_z(bias)) + 0.2 +
                       std::max(log_peak(source, step), log_peak(source, step + 1));
  while (true) {
    const Family family = swept_family(intensity.link().distance, bias, random.uniform());
    if (std::log(random.uniform()) > intensity.log_rate(family, bias) - bound) continue;
    return {family.normal.x, random.uniform() < 0.5 ? family.normal.y : -family.normal.y};
  }
}

}  // namespace firstpath
