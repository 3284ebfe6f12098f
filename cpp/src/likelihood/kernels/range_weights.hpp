// A filter's update: the range density summed over anchors, for every particle.
#pragma once

#include "likelihood/kernels/range_batch.hpp"
#include "likelihood/kernels/range_curve.hpp"

namespace firstpath {
namespace {

/// False, with `out` spoilt, if some anchor's curve could not be fitted. Not inlined, so that a
/// curve and a batch are never on the stack together.
[[gnu::noinline]] bool weigh_by_curves(const RangeTable& table, const RangeEpoch& epoch,
                                       double* out) {
  const PointsView positions = epoch.positions;
  const Extent xs(positions, 0), ys(positions, 1);
  __builtin_memset(out, 0, positions.size * sizeof(double));
  RangeCurve curve;
  bool any_heard = false;
  for (std::size_t a = 0; a < epoch.anchors.size; ++a) {
    if (epoch.ranges[a] != epoch.ranges[a]) continue;
    const double x = coordinate(epoch.anchors, a, 0), y = coordinate(epoch.anchors, a, 1);
    any_heard =
        curve.fit(table, {epoch.ranges[a], epoch.los ? epoch.los + a : nullptr, epoch.with_p_heard},
                  0.999999 * __builtin_hypot(xs.nearest(x), ys.nearest(y)),
                  1.000001 * __builtin_hypot(xs.farthest(x), ys.farthest(y)));
    if (!any_heard) return false;
    const auto distance_of = [&](std::size_t i) __attribute__((always_inline)) {
      return length(coordinates(positions, i, 0) - x, coordinates(positions, i, 1) - y);
    };
    curve.add(distance_of, out, positions.size);
  }
  return any_heard;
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
  const bool by_distance =
      !table.slants && epoch.positions.dimensions == 2 && epoch.anchors.dimensions == 2;
  if (by_distance && epoch.positions.size >= RangeCurve::kWorthwhile &&
      weigh_by_curves(table, epoch, out)) {
    weigh_leftovers(table, epoch, out);
  } else {
    weigh_directly(table, epoch, out);
  }
}

}  // namespace
}  // namespace firstpath
