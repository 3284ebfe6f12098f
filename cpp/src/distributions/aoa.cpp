#include "distributions/aoa.hpp"

#include "checks.hpp"
#include "numerics/logspace.hpp"

namespace firstpath {
namespace {

constexpr double kSliver = 1e-10;         // in the log of an angle
constexpr double kNarrowestPeak = 1e-11;  // radians: its shape needs five of an angle's digits

/// How a family's angle of incidence falls as the path grows: from that of its normal at zero bias
/// to `turned` less, with `remaining` left. Each is accurate when it is small.
struct Incidence {
  double turned, remaining;
};

Incidence incidence_at(double d, Point normal, double bias) {
  const double sine = std::abs(normal.y);
  if (bias == kInf) return {std::atan2(sine, normal.x), 0};
  const double minor = minor_axis(d, bias), twice_offset = std::hypot(minor, d * normal.x);
  const double advance = minor * (minor / (twice_offset + d * normal.x));
  return {std::atan2(sine * advance, normal.x * twice_offset + d * sine * sine),
          std::atan2(d * sine, twice_offset)};
}

double bias_at(double d, Point normal, Incidence incidence) {
  const Point half = unit(incidence.turned / 2);
  return 2 * d * (normal.x * half.x + std::abs(normal.y) * half.y) * half.y /
         std::sin(incidence.remaining);
}

/// The angles that one half of a family sweeps, from `near` at zero bias to `far` at the limit.
/// The ends are rounded, and the sweep is stretched to fit them, so no probability is lost.
struct Arc {
  std::size_t source;
  Family family;
  double near, far;
  Incidence last;

  double angle(Incidence at) const { return near + (far - near) * (at.turned / last.turned); }
};

void add_arcs(std::vector<Arc>& arcs, const LinkSettings& link, std::size_t source, Family family) {
  const double limit = link.max_path_length - link.distance;
  const Incidence last = incidence_at(link.distance, family.normal, limit);
  const auto [own, opposite] = bearings(link, family.normal, 0);
  const double sign = family.normal.y > 0 ? 1 : -1;
  for (auto [near, sense] : {std::pair{own, -sign}, std::pair{opposite, sign}}) {
    double far = near + sense * std::max(last.turned, 2e-15);
    if (far <= 0 || far >= 2 * kPi) {  // it wraps: round so that a whole turn adds exactly
      const double turn = far <= 0 ? 2 * kPi : -2 * kPi;
      near = (near + turn) - turn;
      far = (far + turn) - turn;
      arcs.push_back({source, family, near + turn, far + turn, last});
    }
    arcs.push_back({source, family, near, far, last});
  }
}

/// The log-density that an arc gives to the angle edge + offset, which it must cover.
double log_arc_density(const Reflections& reflections, const Arc& arc, double edge, double offset) {
  const double d = reflections.link().distance, stretch = arc.last.turned / (arc.far - arc.near);
  const Incidence at{std::abs(((edge - arc.near) + offset) * stretch),
                     std::abs(((arc.far - edge) - offset) * stretch) + arc.last.remaining};
  const double bias = std::min(bias_at(d, arc.family.normal, at), reflections.bias->highest());
  if (!(bias < 1e100)) return -kInf;
  // Half the family's rate, weight s / 4x, times |ds/d angle| = 2 x s / (d |sin normal|).
  const Legs legs = legs_to_wall(d, arc.family.normal, minor_axis(d, bias));
  const double geometry = (d + bias) * (d + bias) / (2 * d * std::abs(arc.family.normal.y));
  return reflections.intensities[arc.source].visibility().log_relative(legs, bias) +
         reflections.bias->log_survival(arc.source, reflections.bias->axis().to_z(bias)) +
         std::log(arc.family.weight * geometry * std::abs(stretch));
}

/// The integral over the bias of exp(log_rate) and a source's survival.
template <class LogRate>
double marginal(const Reflections& reflections, std::size_t source,
                const std::vector<double>& breaks, LogRate log_rate) {
  const FirstArrival& law = *reflections.bias;
  const auto mass = [&](double z) {
    return std::exp(log_rate(law.axis().from_z(z)) + law.log_survival(source, z) +
                    law.axis().log_slope(z));
  };
  const double tolerance = 4 * reflections.intensities[source].tolerance();
  return integrate(pointwise(mass), breaks, {tolerance, 1e-8 * tolerance});
}

/// Breaks in z, from `low` to where the probability left is negligible.
std::vector<double> marginal_breaks(const FirstArrival& law, double low, double high) {
  std::vector<double> points;
  for (double z = high, step = 2; z > low; z -= step, step = std::min(1.2 * step, 6.0)) {
    points.push_back(z);
  }
  if (law.highest() < kInf) points.push_back(std::log(law.highest()));
  return breaks_between(low, high, std::move(points));
}

double tolerance_of(const Reflections& reflections) {
  // Far below the 1e-7 that is promised, as the error estimate understates many faint kinks.
  double tolerance = 2e-9;
  if (reflections.link().blocking != Blocking::correlated) return tolerance;
  for (const Intensity& each : reflections.intensities) {
    tolerance = std::max(tolerance, 10 * each.tolerance());
  }
  return tolerance;
}

/// The density that `sources` of uniform orientations give, from biases between two values of z.
/// It grows as -log(turn) towards the base, so it is interpolated in that logarithm.
AngleSpec isotropic_part(const Reflections& reflections, const std::vector<std::size_t>& sources,
                         double low, double high) {
  const LinkSettings& link = reflections.link();
  const double log_distance = std::log(link.distance), tolerance = tolerance_of(reflections);
  const auto density = [&](double edge, double offset) {
    // Towards the base the rate is 1 / (pi b), down to a bias of distance times turn.
    const double log_turn = edge + offset, turn = std::exp(log_turn);
    const double from = std::min(low, log_distance + log_turn + std::log(tolerance) - 5);
    const auto breaks = marginal_breaks(*reflections.bias, from, high);
    double sum = 0;
    for (std::size_t i : sources) {
      sum += marginal(reflections, i, breaks, [&](double bias) {
        return reflections.intensities[i].log_rate_by_angle(bias, turn);
      });
    }
    return sum;
  };
  const double least = std::min(-40.0, low - log_distance);
  auto pieces =
      fit<16>(density, breaks_between(least, std::log(kPi), {-20, -8, -3, -1}),
              {.absolute = 1e-6 * tolerance, .relative = tolerance, .min_width = kSliver});
  // Straight behind the mobile a blocked link's density falls to zero, perhaps too steeply for an
  // angle's digits. A chord will do for such a sliver: the total probability is checked later.
  for (auto& piece : pieces) {
    if (piece.converged || piece.high - piece.low > kSliver) continue;
    const double first = density(piece.low, 0), last = density(piece.high, 0);
    piece = {piece.low, piece.high, {(first + last) / 2, (last - first) / 2}, true};
  }
  require_converged(pieces, "the density of the angle of arrival");
  return symmetric_about(wrap_angle(link.direction) + kPi, 0, [=](double turn) {
    const double log_turn = std::max(std::log(turn), least);
    return std::log(std::max(pieces[find_piece(pieces, log_turn)](log_turn), 0.0));
  });
}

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

std::pair<double, double> bearings(const LinkSettings& link, Point normal, double bias) {
  const double angle = std::atan2(normal.y, normal.x), direction = wrap_angle(link.direction);
  const double turned =
      bias == 0 ? 0 : std::copysign(incidence_at(link.distance, normal, bias).turned, normal.y);
  return {wrap_angle(direction + (2 * angle - turned)), wrap_angle(direction + (kPi + turned))};
}

AngleSpec marginal_aoa(std::shared_ptr<const Reflections> reflections) {
  const FirstArrival& law = *reflections->bias;
  const LinkSettings& link = reflections->link();
  const double d = link.distance, median = law.exact(Function::ppf, 0.5);
  const double low = law.solve(std::log(1e-13), false);
  const double high = law.solve(std::log(1e-15), true);

  AngleSpec spec;
  std::vector<Arc> arcs;
  std::vector<std::size_t> isotropic;
  std::vector<Weighted> atoms;
  for (std::size_t i = 0; i < reflections->intensities.size(); ++i) {
    const Intensity& intensity = reflections->intensities[i];
    if (intensity.is_isotropic()) isotropic.push_back(i);
    for (const Family& family : intensity.families()) {
      if (family.normal.y != 0) {
        add_arcs(arcs, link, i, family);
        continue;
      }
      // A wall across the link reflects from straight ahead or behind, whatever the bias.
      const auto log_rate = [&](double bias) { return intensity.log_rate(family, bias); };
      const double each =
          marginal(*reflections, i, breaks_between(low, high, law.edges()), log_rate) / 2;
      const auto [behind, ahead] = bearings(link, family.normal, 0);
      atoms.insert(atoms.end(), {{behind, each}, {ahead, each}});
    }
  }

  if (!isotropic.empty()) spec = isotropic_part(*reflections, isotropic, low, high);

  for (const Arc& arc : arcs) {
    spec.breaks.insert(spec.breaks.end(), {arc.near, arc.far});
    // On a very long or very short link all the probability lies close to one end.
    const Incidence typical = incidence_at(d, arc.family.normal, median);
    if (std::min(typical.turned, typical.remaining) < 1e-3 * arc.last.turned) {
      const double inward = std::copysign(1e-15, arc.far - arc.near);
      spec.breaks.insert(spec.breaks.end(),
                         {arc.angle(typical), arc.near + inward, arc.far - inward});
    }
    if (arcs.size() > 100) continue;
    for (double bias : reflections->intensities[arc.source].kinks()) {
      spec.kinks.push_back(arc.angle(incidence_at(d, arc.family.normal, bias)));
    }
  }
  spec.log_density = [reflections, arcs, smooth = spec.log_density](double edge, double offset) {
    LogSum sum;
    sum.add(smooth(edge, offset));
    for (const Arc& arc : arcs) {
      const auto [first, last] = std::minmax(arc.near, arc.far);
      if (std::signbit(offset) ? first < edge && edge <= last : first <= edge && edge < last) {
        sum.add(log_arc_density(*reflections, arc, edge, offset));
      }
    }
    return sum.log();
  };
  spec.atoms = std::move(atoms);
  spec.tolerance = tolerance_of(*reflections);
  return spec;
}

AngleSpec conditional_aoa(std::shared_ptr<const Reflections> reflections, double bias) {
  const FirstArrival& law = *reflections->bias;
  const LinkSettings& link = reflections->link();
  const double b = std::max(bias, 1e-250), z = law.axis().to_z(b);  // zero is a limit
  const double towards_base = wrap_angle(wrap_angle(link.direction) + kPi);

  // Survivals are relative to the first source's, so that far in the tail they cancel exactly.
  const auto log_weight = [&](std::size_t i) {
    return law.log_survival(i, z) - law.log_survival(0, z);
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

  AngleSpec spec;
  if (!isotropic.empty()) {
    const double near = std::min(width, b / link.distance);
    for (auto& [i, weight] : isotropic) {
      weight -= log_total_by_angle(reflections->intensities[i], b, graded_turns(near, width),
                                   tolerance_of(*reflections));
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
  spec.tolerance = tolerance_of(*reflections);
  return spec;
}

}  // namespace firstpath
