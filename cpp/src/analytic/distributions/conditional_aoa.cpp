#include "analytic/distributions/aoa.hpp"
#include "analytic/distributions/incidence.hpp"
#include "numerics/logspace.hpp"
#include "support/checks.hpp"

namespace firstpath {
namespace {

constexpr double kNarrowestPeak = 1e-11;  // radians: its shape needs five of an angle's digits

/// Turns from zero to pi, ever closer to the first end down to `near`, and to the last to `far`.
std::vector<double> graded_turns(double near, double far) {
  std::vector<double> turns;
  for (double gap = 1; gap > 4e-16; gap /= 3) {
    if (gap > near) turns.push_back(gap);
    if (gap > far) turns.push_back(kPi - gap);
  }
  return breaks_between(0, kPi, std::move(turns));
}

/// The log of the integral of a shape by angle over the circle. Far in the tail the rate's own
/// logarithm is too large, and its rule too coarse, to stand for it.
double log_total_by_angle(const Intensity& intensity, double bias, const std::vector<double>& turns,
                          double tolerance) {
  double peak = -kInf;
  for (double turn : turns) peak = std::max(peak, intensity.log_shape_by_angle(bias, turn));
  const auto shape = [&](double turn) {
    return std::exp(intensity.log_shape_by_angle(bias, turn) - peak);
  };
  return peak + std::log(2 * integrate(pointwise(shape), turns, {tolerance / 10}));
}

}  // namespace

CircularDensity conditional_aoa(std::shared_ptr<const VisibleReflections> reflections,
                                double bias) {
  const FirstArrival& arrival = *reflections->bias;
  const LinkSettings& link = reflections->link();
  const double b = std::max(bias, 1e-250), z = arrival.axis().to_z(b);  // zero is a limit
  const double towards_base = wrap_angle(wrap_angle(link.direction) + kPi);

  // Survivals are relative to the first source's, so that far in the tail they cancel exactly.
  const auto log_weight = [&](std::size_t i) {
    return arrival.log_survival(i, z) - arrival.log_survival(0, z);
  };
  std::vector<Weighted> atoms;                            // with log-weights, at first
  std::vector<std::pair<std::size_t, double>> isotropic;  // sources, likewise
  double heaviest = -kInf;
  for (std::size_t i = 0; i < reflections->intensities.size(); ++i) {
    const Intensity& intensity = reflections->intensities[i];
    for (const Family& family : intensity.families()) {
      const double each = log_weight(i) + intensity.log_rate(family, b) - std::numbers::ln2;
      const auto [own, opposite] = bearings(link, family.normal, bias);
      atoms.insert(atoms.end(), {{own, each}, {opposite, each}});
    }
    if (intensity.is_isotropic()) {
      if (bias == 0) {
        atoms.push_back({towards_base, log_weight(i) + intensity.log_rate(b)});
      } else {
        isotropic.push_back({i, log_weight(i)});
      }
    }
    heaviest = std::max(heaviest, log_weight(i) + intensity.log_rate(b));
  }
  double total = 0;
  for (Weighted& atom : atoms) total += atom.weight = std::exp(atom.weight - heaviest);
  double width = kInf;
  for (auto& [i, weight] : isotropic) {
    weight = weight + reflections->intensities[i].log_rate(b) - heaviest;
    total += std::exp(weight);
  }
  std::erase_if(isotropic, [](auto source) { return source.second < -750; });
  for (auto [i, weight] : isotropic) {
    width = std::min(width, reflections->intensities[i].peak_width(b));
  }
  if (width < kNarrowestPeak) {
    refuse("path_length", "be shorter in so dense a city, for angles to resolve its peaks",
           link.distance + bias);
  }
  for (Weighted& atom : atoms) atom.weight /= total;

  CircularDensity spec;
  if (!isotropic.empty()) {
    const double near = std::min(width, b / link.distance);
    for (auto& [i, weight] : isotropic) {
      weight -= log_total_by_angle(reflections->intensities[i], b, graded_turns(near, width),
                                   reflections->angle_tolerance());
    }
    spec = symmetric_about(towards_base, near, [=](double turn) {
      LogSum sum;
      for (auto [i, weight] : isotropic) {
        sum.add(weight + reflections->intensities[i].log_shape_by_angle(b, turn));
      }
      return sum.log() - std::log(total);
    });
    for (double turn : graded_turns(kInf, width)) {
      if (turn == 0 || turn == kPi) continue;
      for (double side : {-1, 1}) spec.breaks.push_back(wrap_angle(towards_base + side * turn));
    }
  }
  spec.atoms = std::move(atoms);
  spec.tolerance = reflections->angle_tolerance();
  return spec;
}

}  // namespace firstpath
