#include "analytic/distributions/aoa.hpp"

#include "analytic/distributions/incidence.hpp"
#include "numerics/logspace.hpp"

namespace firstpath {
namespace {

constexpr double kSliver = 1e-10;  // in the log of an angle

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
double log_arc_density(const VisibleReflections& reflections, const Arc& arc, double edge,
                       double offset) {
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
double marginal(const VisibleReflections& reflections, std::size_t source,
                const std::vector<double>& breaks, LogRate log_rate) {
  const FirstArrival& arrival = *reflections.bias;
  const auto mass = [&](double z) {
    return std::exp(log_rate(arrival.axis().from_z(z)) + arrival.log_survival(source, z) +
                    arrival.axis().log_slope(z));
  };
  const double tolerance = 4 * reflections.intensities[source].tolerance();
  return integrate(pointwise(mass), breaks, {tolerance, 1e-8 * tolerance});
}

/// Breaks in z, from `low` to where the probability left is negligible.
std::vector<double> marginal_breaks(const FirstArrival& arrival, double low, double high) {
  std::vector<double> points;
  for (double z = high, step = 2; z > low; z -= step, step = std::min(1.2 * step, 6.0)) {
    points.push_back(z);
  }
  if (arrival.highest() < kInf) points.push_back(std::log(arrival.highest()));
  return breaks_between(low, high, std::move(points));
}

/// The density that `sources` of uniform orientations give, from biases between two values of z.
/// It grows as -log(turn) towards the base, so it is interpolated in that logarithm.
CircularDensity isotropic_part(const VisibleReflections& reflections,
                               const std::vector<std::size_t>& sources, double low, double high) {
  const LinkSettings& link = reflections.link();
  const double log_distance = std::log(link.distance), tolerance = reflections.angle_tolerance();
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

}  // namespace

CircularDensity marginal_aoa(std::shared_ptr<const VisibleReflections> reflections) {
  const FirstArrival& arrival = *reflections->bias;
  const LinkSettings& link = reflections->link();
  const double d = link.distance, median = arrival.exact(Function::ppf, 0.5);
  const double low = arrival.solve(std::log(1e-13), false);
  const double high = arrival.solve(std::log(1e-15), true);

  CircularDensity spec;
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
          marginal(*reflections, i, breaks_between(low, high, arrival.edges()), log_rate) / 2;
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
  spec.tolerance = reflections->angle_tolerance();
  return spec;
}

}  // namespace firstpath
