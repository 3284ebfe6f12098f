// What a map does not explain: the paper's density of a reflection, with any angle as likely as
// another.
#pragma once

#include "measurement/kernels/statistics.hpp"

namespace firstpath {
namespace {

template <class Terms>
FIRSTPATH_INLINE Floats background_of(const Terms& terms, const Receivers& at) {
  constexpr float kAngle = Terms::has_angle ? 1 / kTwoPi : 1;
  if (!Terms::has_range) return floats(kAngle);
  const auto& [table, links] = *terms.anchor.statistics;
  Place<Floats, false> place;
  place.find_distance(links.axes, at.distance);
  place.find_weights(links.axes);
  const Floats v = Lookup<Floats, false>::deviations(terms.error(at, at.straight), table->noise);
  return kAngle * exp(min(place.surface(table->convolved, table->errors, v), 30));
}

}  // namespace
}  // namespace firstpath
