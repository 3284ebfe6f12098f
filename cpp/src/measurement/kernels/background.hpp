// What a map does not explain: see measurement/background.hpp. Any angle is as likely as another.
#pragma once

#include "measurement/kernels/terms.hpp"

namespace firstpath {
namespace {

template <class Terms, class T>
FIRSTPATH_INLINE T background_of(const Terms& terms, const ReceiversOf<T>& at) {
  using View = BackgroundView;
  constexpr float kAngle = Terms::has_angle ? 1 / kTwoPi : 1;
  if (!Terms::has_range) return floats(kAngle);
  const View& view = terms.anchor.statistics->background;
  const T error = terms.error(at, at.straight) * view.inverse_noise;
  const T u = clamp(error + View::kErrorOffset, 1, view.greatest_u);
  const T w = min(at.distance + View::kDistanceOffset, view.greatest_w);
  const Ints index = (as<Ints>(value_of(w)) >> View::kDistanceShift) * view.columns +
                     (as<Ints>(value_of(u)) >> View::kErrorShift) - view.first_index;
  const auto [a, b, c, d] = load_fields(view.patches, index);
  const Floats by_u = b + d * value_of(w);
  return kAngle * chain(a + c * value_of(w) + by_u * value_of(u), by_u, u, c + d * value_of(u), w);
}

}  // namespace
}  // namespace firstpath
