// Draws from the localizer's density, one term at a time.
#include <cmath>

#include "likelihood/measurements.hpp"
#include "likelihood/reflected_error.hpp"
#include "measurement/paths.hpp"
#include "support/interrupt.hpp"

namespace firstpath {
namespace {

/// The range of one link, before its anchor's offset and scale; NaN if it is not heard.
double draw_range(const Site& site, Point3 position, std::size_t index, RandomStream random) {
  const Anchor& anchor = site.plan().anchors[index];
  const Point apart = {position.x - anchor.x, position.y - anchor.y};
  const double height = position.z - anchor.z, straight = std::hypot(norm(apart), height);
  if (!(norm(apart) <= site.settings().reach) || !std::isfinite(straight)) return kNan;
  const bool is_outlier = random.uniform() < kOutlierShare;
  const auto inlier = [&] {
    const Paths found = unobstructed_paths(site, position, index);
    const double clear = found.paths[0].chance, penetration = site.settings().penetration;
    // Whether the term of this weight is the one drawn. Each term asks in turn.
    auto takes = [left = random.uniform()](double weight) mutable { return (left -= weight) < 0; };
    const double direct = straight + anchor.noise_std * random.normal();
    if (takes(clear)) return direct;
    if (takes(penetration * (1 - clear))) {
      const double delay =
          anchor.penetration_bias + anchor.penetration_slope * straight +
          site.settings().wall_bias * site.solid_depth({position.x, position.y}, index);
      return direct - delay * std::log(random.uniform());
    }
    for (const FirstPath& path : std::span(found.paths).subspan(1)) {
      if (!takes((1 - penetration) * path.chance)) continue;
      return path.length + std::hypot(anchor.noise_std, path.std) * random.normal();
    }
    if (!takes((1 - penetration) * found.background)) return kNan;
    const Statistics& statistics = site.statistics(*site.plan().need_of[index]);
    const double distance = std::max(norm(apart), 1e-3);
    if (site.paths()) return straight + statistics.background().draw(distance, random);
    const IndexedTables& tables = statistics.tables();
    const RangeLink link{distance, slant_of(found.paths[0].aod), height};
    return straight +
           ReflectedError(tables.view(), tables.tables().errors.nodes(), link).draw(random);
  };
  const double range = inlier();
  // Without a map the density is conditional on being heard, and so is its share of outliers.
  if (!is_outlier || (std::isnan(range) && !site.paths())) return range;
  return straight + kOutlierScale * std::tan(kPi * (random.uniform() - 0.5));
}

}  // namespace

void Localizer::sample(Points positions, std::uint64_t seed, std::span<double> out) const {
  const auto all = anchors();
  check_points("positions", positions);
  check_size("out", out.size(), positions.size * all.size(), false);
  for (std::size_t i = 0; i < out.size(); ++i) {
    const std::size_t n = i / all.size(), k = i % all.size();
    const double z = positions.dimensions == 3 ? positions.at(n, 2) : site_->plan().middle_z();
    const double range =
        draw_range(*site_, {positions.at(n, 0), positions.at(n, 1), z}, k, {seed, i});
    out[i] = all[k].offset + settings().range_scale * range;
    if (i % 256 == 0) check_interrupt();
  }
}

}  // namespace firstpath
