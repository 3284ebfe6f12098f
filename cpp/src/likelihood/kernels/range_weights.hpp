// A filter's update: the range density summed over anchors, for every particle.
#pragma once

#include "likelihood/kernels/range_batch.hpp"
#include "likelihood/kernels/range_curve.hpp"

namespace firstpath {
namespace {

/// A piece of a curve costs what the curve saves on this many particles.
constexpr std::size_t kParticlesPerPiece = 24;
/// Fewer seldom pay for a curve, so its pieces are not even counted.
constexpr std::size_t kFewestParticles = 512;

/// False, with `out` spoilt, if the curves would not pay or one could not be fitted. Not inlined,
/// so that a curve and a batch are never on the stack together.
[[gnu::noinline]] bool weigh_by_curves(const RangeTable& table, const RangeEpoch& epoch,
                                       double* out) {
  const PointsView positions = epoch.positions;
  const Extent xs(positions, 0), ys(positions, 1);
  const double nearest = table.links.axes.distances.low;
  const auto anchor_at = [&](std::size_t a) -> RangeCurve::Anchor {
    const double x = coordinate(epoch.anchors, a, 0), y = coordinate(epoch.anchors, a, 1);
    const auto hypot = [](double dx, double dy) { return __builtin_sqrt(dx * dx + dy * dy); };
    const double low = 0.999999 * hypot(xs.nearest(x), ys.nearest(y));
    return {epoch.ranges[a], epoch.los ? epoch.los + a : nullptr, epoch.with_p_heard,
            low > nearest ? low : nearest, 1.000001 * hypot(xs.farthest(x), ys.farthest(y))};
  };
  const auto is_heard = [&](std::size_t a) { return epoch.ranges[a] == epoch.ranges[a]; };

  std::size_t budget = 0;
  for (std::size_t a = 0; a < epoch.anchors.size; ++a) budget += is_heard(a) * positions.size;
  if (budget == 0) return false;
  for (std::size_t a = 0; a < epoch.anchors.size; ++a) {
    if (!is_heard(a)) continue;
    const std::size_t cost = kParticlesPerPiece * RangeCurve::pieces(table, anchor_at(a));
    if (cost == 0 || cost > budget) return false;
    budget -= cost;
  }

  __builtin_memset(out, 0, positions.size * sizeof(double));
  RangeCurve curve;
  for (std::size_t a = 0; a < epoch.anchors.size; ++a) {
    if (!is_heard(a)) continue;
    if (!curve.fit(table, anchor_at(a))) return false;
    const double x = coordinate(epoch.anchors, a, 0), y = coordinate(epoch.anchors, a, 1);
    const auto distance_of = [&](std::size_t i) __attribute__((always_inline)) {
      return length(coordinates(positions, i, 0) - x, coordinates(positions, i, 1) - y);
    };
    curve.add(distance_of, out, positions.size);
  }
  return true;
}

/// What the curves leave out: a particle that is NaN, or right on an anchor.
void weigh_leftovers(const RangeTable& table, const RangeEpoch& epoch, double* out) {
  const PointsView positions = epoch.positions;
  RangeEpoch single = epoch;
  single.positions.size = 1;
  for (std::size_t i = 0; i < positions.size; ++i) {
    if (out[i] == out[i]) [[likely]]
      continue;
    single.positions.data = positions.data + static_cast<std::ptrdiff_t>(i) * positions.stride;
    weigh_directly(table, single, out + i);
  }
}

void log_weights(const RangeTable& table, const RangeEpoch& epoch, double* out) {
  const bool by_distance = !table.links.axes.is_oriented() && epoch.positions.dimensions == 2 &&
                           epoch.anchors.dimensions == 2;
  if (by_distance && epoch.positions.size >= kFewestParticles &&
      weigh_by_curves(table, epoch, out)) {
    weigh_leftovers(table, epoch, out);
  } else {
    weigh_directly(table, epoch, out);
  }
}

}  // namespace
}  // namespace firstpath
