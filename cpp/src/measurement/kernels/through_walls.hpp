// The density for a radio that passes through walls: on time, or else late by an exponential.
#pragma once

#include "measurement/kernels/terms.hpp"

namespace firstpath {
namespace {

/// What is left of each anchor's density deep inside a solid, where a receiver seldom is.
constexpr float kInsideSolid = 0.3f;

/// At the nearest node, with its sign.
FIRSTPATH_INLINE Floats solid_depth(const SolidView& solids, Floats x, Floats y) {
  const auto last = static_cast<float>(solids.side - 1);
  const Ints column =
      truncated(clamp(x * solids.columns_per_metre + (solids.anchor_column + 0.5f), 0, last));
  const Ints row =
      truncated(clamp(y * solids.rows_per_metre + (solids.anchor_row + 0.5f), 0, last));
  return as<Floats>(
      gather(reinterpret_cast<const std::uint32_t*>(solids.depths), row * solids.side + column));
}

template <class Terms, class T>
FIRSTPATH_INLINE T through_walls_density(const Terms& terms, const ReceiversOf<T>& at) {
  const WallsView& walls = terms.anchor.walls;
  const Floats found =
      walls.solids ? solid_depth(*walls.solids, value_of(at.x), value_of(at.y)) : Floats{};
  const Floats depth = abs(found);
  const T e = terms.error(at, at.straight);
  const float los = terms.heard.los;
  // A bound takes the clearest place within the slack, and all of the late paths too.
  const T hazard =
      Terms::is_bound
          ? max(at.straight - terms.weighing.position_slack, 0) * walls.inverse_sight
          : at.straight * walls.inverse_sight + walls.opacity * min(depth, WallsView::kOpaqueDepth);
  const T clear = los == los ? T(floats(los)) : exp(-min(hazard, 30));
  const T delay = terms.anchor.penetration_bias + walls.slope * at.straight + walls.bias * depth;
  const T late = Terms::is_bound && los != 1 ? T(floats(1)) : max(1 - clear, 0);
  const T inliers = terms.direct(at, e, clear, late, delay);
  // A cell that is bounded may reach outdoors.
  return terms.with_outliers(
      Terms::is_bound ? inliers : inliers * select(found < 0, floats(kInsideSolid), floats(1)), e);
}

}  // namespace
}  // namespace firstpath
