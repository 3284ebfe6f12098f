#include "measurement/likely_path.hpp"

#include "geometry/lattice.hpp"
#include "propagation/cell_view.hpp"

namespace firstpath {
namespace {

constexpr double kNear = 3;  // deviations

}  // namespace

std::optional<LikelyPath> likely_path(const AnchorView& anchor, Point3 place, double length) {
  if (!anchor.paths) return {};
  const Point axis = {anchor.paths->cos, anchor.paths->sin};
  const auto [x, y] = rotate({place.x - anchor.x, place.y - anchor.y}, {axis.x, -axis.y});
  const double height = place.z - anchor.z;
  const cells::Cell cell(*anchor.paths, x, y, height, anchor.clutter);
  std::optional<LikelyPath> best;
  double most = 0;
  const auto consider = [&](const cells::Path<double>& path) {
    const double deviation = std::sqrt(anchor.noise * anchor.noise + path.variance);
    const double residual = (length - path.length) / deviation;
    if (!(std::abs(residual) < kNear)) return;
    const double density = path.weight * std::exp(-residual * residual / 2) / deviation;
    if (!(density > most)) return;
    const auto [along, across, up] = path.gradient();
    const Point way = rotate({along, across}, axis);
    most = density, best = LikelyPath{{way.x, way.y, up}, path.variance};
  };
  consider(cell.direct_path(x, y, height));
  for (int k = 0; cell.has(k); ++k) consider(cell.path(k, x, y, height));
  return best;
}

}  // namespace firstpath
