#include "analytic/intensity/intensity.hpp"

#include <stdexcept>

#include "model/conditions.hpp"
#include "numerics/logspace.hpp"
#include "support/checks.hpp"

namespace firstpath {
namespace {

constexpr int kSweepPoints = 12;       // in each of three parts of a sweep
constexpr double kMaxAreas = 300'000;  // for one value of the hazard
constexpr double kFar = 1e200;         // past this bias, products could overflow

/// The complete elliptic integral K, from sqrt(1 - m), by the arithmetic-geometric mean.
double elliptic_k(double complement) {
  double a = 1, b = complement;
  while (a - b > 1e-8 * a) {
    const double mean = (a + b) / 2;
    b = std::sqrt(a * b);
    a = mean;
  }
  return kPi / (a + b);
}

/// A sweep has the angle a sinh(v) from across the link, with v up to `length`.
struct Sweep {
  double a, length;
  Sweep(double distance, double bias)
      : a(minor_axis(distance, bias) / (distance + bias)), length(std::asinh(kPi / 2 / a)) {}

  Family family(double share) const {
    const double sinh = std::sinh(length * share), angle = a * sinh;
    return {{std::sin(angle), std::cos(angle)}, 4 / kPi * length * std::hypot(a, angle)};
  }
};

}  // namespace

Intensity::Intensity(const BooleanModel& model, const LinkSettings& link)
    : link_(link),
      visibility_(model, link),
      density_(model.density()),
      wall_density_(model.density() * model.mean_width()) {
  for (auto [angle, weight] : relative_orientations(model, link.direction)) {
    const Point axis = unit(angle);
    families_.push_back({axis, weight});
    families_.push_back({{std::abs(axis.y), axis.y > 0 ? -axis.x : axis.x}, weight});
  }
  if (link.blocking == Blocking::correlated) {
    tolerance_ = is_isotropic() ? 1e-5 : 1e-6;
  } else {
    tolerance_ = families_.size() <= 64 ? 1e-10 : 2e-9;
  }
}

double Intensity::log_rate(const Family& family, double bias) const {
  const double d = link_.distance;
  const Legs legs = legs_to_wall(d, family.normal, minor_axis(d, bias));
  return visibility_.log_relative(legs, bias) + std::log(unblocked_rate(family, legs, bias));
}

double Intensity::log_rate(double bias) const {
  if (bias > kFar) return log_rate(kFar) * (link_.blocking == Blocking::none ? 1 : bias / kFar);
  const double d = link_.distance, minor = minor_axis(d, bias);
  if (is_isotropic() && link_.blocking != Blocking::correlated) {  // all walls are as visible
    return std::log(4 / kPi * elliptic_k(minor / (d + bias))) + visibility_.log_relative({}, bias);
  }
  LogSum sum;
  for (const Family& family : families_at(bias)) {
    const Legs legs = legs_to_wall(d, family.normal, minor);
    sum.add(visibility_.log_relative(legs, bias), unblocked_rate(family, legs, bias));
  }
  return sum.log();
}

Family swept_family(double distance, double bias, double share) {
  return Sweep(distance, bias).family(share);
}

std::vector<Family> Intensity::families_at(double bias) const {
  if (!is_isotropic()) return families_;
  const Sweep sweep(link_.distance, bias);
  // A fixed rule in three parts, so that the result is smooth in the bias. A long sweep changes
  // only near its ends. Behind an end, where the legs run along the direct path, visibility peaks
  // more sharply the more buildings the path's triangle could hold, so the last part is graded.
  static const auto coarse = gauss_legendre(kSweepPoints), fine = gauss_legendre(3 * kSweepPoints);
  const double end = 8 * std::tanh(sweep.length / 24) / sweep.length;
  const double buildings = density_ * link_.distance * std::min(bias, 1e3 / wall_density_);
  const double grading = std::asinh(buildings / 4 + 1e-3), scale = end / std::sinh(grading);
  std::vector<Family> nodes;
  nodes.reserve(3 * fine.size());
  const auto add = [&](double share, double weight) {
    nodes.emplace_back(sweep.family(share)).weight *= weight;
  };
  for (auto [x, weight] : wall_density_* link_.distance < 4 ? coarse : fine) {
    add(end * x, end * weight);
    add(end + (1 - 2 * end) * x, (1 - 2 * end) * weight);
    add(1 - scale * std::sinh(grading * x), scale * grading * std::cosh(grading * x) * weight);
  }
  return nodes;
}

double Intensity::log_rate_by_angle(double bias, double turn) const {
  const bool is_even = link_.blocking != Blocking::correlated;
  return log_shape_by_angle(bias, turn) + (is_even ? visibility_.log_relative({}, bias) : 0);
}

double Intensity::log_shape_by_angle(double bias, double turn) const {
  const double d = link_.distance, s = d + bias, half_sine = std::sin(turn / 2);
  const double unblocked = -std::log(kPi * std::hypot(bias / s, 2 * std::sqrt(d / s) * half_sine));
  if (link_.blocking != Blocking::correlated) return unblocked;
  return unblocked + visibility_.log_relative(legs_at_bearing(d, bias, turn), bias);
}

double Intensity::peak_width(double bias) const {
  if (link_.blocking != Blocking::correlated) return kInf;
  return 1 / ((link_.distance + bias) * (density_ * link_.distance + wall_density_));
}

std::vector<double> Intensity::kinks() const {
  std::vector<double> biases;
  if (link_.blocking == Blocking::none) return biases;
  for (const Family& family : families_) {
    for (const Family& wall : families_) {
      const double sine = std::abs(cross(family.normal, wall.normal));
      const double stretch = std::abs(family.normal.y) / sine - 1;
      if (sine > 1e-14 && stretch > 1e-13) biases.push_back(link_.distance * stretch);
    }
  }
  return biases;
}

double Intensity::cost() const {
  return visibility_.cost() *
         static_cast<double>(is_isotropic() ? 3 * kSweepPoints : families_.size());
}

Rate Intensity::hazard(std::optional<Sketch> sketch) const {
  if (cost() > kMaxAreas) {
    throw std::invalid_argument(
        "correlated blocking must take at most 300000 areas for each path length (2 x widths x "
        "orientations², or 864 x widths if uniform), got " +
        to_text(cost()) +
        ": use fewer widths, fewer or uniform orientations, blocking=\"independent\" or simulate");
  }
  const bool decays = link_.blocking != Blocking::none;
  double reach = 500 / wall_density_;
  while (decays && log_rate(reach) > -800) reach *= 1.5;
  Rate rate{.log_shape = [this](double bias) { return log_rate(bias); },
            .log_scale = std::log(wall_density_) + visibility_.log_common(),
            .limit = link_.max_path_length - link_.distance,
            .typical = std::min(link_.distance, 1 / wall_density_),
            .reach = reach,
            .decays = decays,
            .tolerance = tolerance_,
            .kinks = kinks()};
  if (sketch) {
    rate.tolerance = sketch->tolerance;
    // On a long link, paths that are this much longer already stray past many buildings.
    const double straying =
        1 / (link_.distance * std::max(density_, wall_density_ * wall_density_));
    rate.least = std::min({sketch->least_bias, 1e-3 * rate.typical, 1e-3 * straying});
  }
  return rate;
}

}  // namespace firstpath
