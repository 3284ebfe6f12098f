// Vectors that carry a derivative, so that one formula gives a density and its gradient.
#pragma once

#include "numerics/kernels/elementary.hpp"

namespace firstpath {
namespace {

struct Dual {
  Vec value, slope;
  Dual() = default;
  FIRSTPATH_INLINE Dual(Vec x, Vec dx = Vec{}) : value(x), slope(dx) {}
  FIRSTPATH_INLINE Dual(double x) : Dual(splat(x)) {}
};

template <class T>
constexpr bool kIsDual = sizeof(T) == sizeof(Dual);

FIRSTPATH_INLINE Vec value_of(Vec x) { return x; }
FIRSTPATH_INLINE Vec value_of(Dual x) { return x.value; }

FIRSTPATH_INLINE Dual operator+(Dual a, Dual b) { return {a.value + b.value, a.slope + b.slope}; }
FIRSTPATH_INLINE Dual operator-(Dual a, Dual b) { return {a.value - b.value, a.slope - b.slope}; }
FIRSTPATH_INLINE Dual operator*(Dual a, Dual b) {
  return {a.value * b.value, a.slope * b.value + a.value * b.slope};
}
FIRSTPATH_INLINE Dual operator/(Dual a, Dual b) {
  const Vec ratio = a.value / b.value;
  return {ratio, (a.slope - ratio * b.slope) / b.value};
}

FIRSTPATH_INLINE Dual select(Mask mask, Dual yes, Dual no) {
  return {select(mask, yes.value, no.value), select(mask, yes.slope, no.slope)};
}
FIRSTPATH_INLINE Dual min(Dual a, Dual b) { return select(a.value < b.value, a, b); }
FIRSTPATH_INLINE Dual max(Dual a, Dual b) { return select(a.value > b.value, a, b); }

FIRSTPATH_INLINE Dual sqrt(Dual x) {
  const Vec root = sqrt(x.value);
  return {root, select(root > 0, x.slope / (2 * root), Vec{})};
}
FIRSTPATH_INLINE Dual exp(Dual x) {
  const Vec power = exp(x.value);
  return {power, select(power > 0, power * x.slope, Vec{})};
}
FIRSTPATH_INLINE Dual log(Dual x) { return {log(x.value), x.slope / x.value}; }

template <class T>
FIRSTPATH_INLINE T clamp(T x, double low, double high) {
  return min(T(splat(high)), max(T(splat(low)), x));
}

}  // namespace
}  // namespace firstpath
