// The terms that the densities with and without a map have in common. Whatever depends on the
// receivers' places is a T: Floats, or for the gradient their dual.
#pragma once

#include "measurement/kernels.hpp"
#include "numerics/kernels/dual.hpp"

namespace firstpath {
namespace {

constexpr float kTwoPi = 6.28318531f, kNormalPeak = 0.398942280f;
constexpr float kFarthest = 1e12f;  // lengths are held within this, so that no square overflows

/// A vector of receivers, as one anchor sees them.
template <class T>
struct ReceiversOf {
  T x, y, height, height_squared;
  Floats range;
  T distance, straight;  // in the plan, and in space
};
using Receivers = ReceiversOf<Floats>;

/// What is the same for all receivers of one anchor.
template <bool kHasRange, bool kHasAngle, bool kIsBound, class T = Floats>
struct Terms {
  using Number = T;
  static constexpr bool has_range = kHasRange, has_angle = kHasAngle, is_bound = kIsBound;

  const Heard heard;
  const AnchorView anchor;
  const Weighing weighing;
  const float inverse_noise = 1 / anchor.noise;

  /// The error of the range against a path's length, after the slack.
  FIRSTPATH_INLINE T error(const ReceiversOf<T>& at, T length) const {
    const T e = at.range - length;
    return kIsBound ? e - clamp(e, -weighing.range_slack, weighing.range_slack) : e;
  }

  /// A factor of a term, as scale exp(-exponent / 2), so that two take one exponential.
  struct Factor {
    T scale = floats(1), exponent = Floats{};

    FIRSTPATH_INLINE Factor operator*(const Factor& other) const {
      return {scale * other.scale, exponent + other.exponent};
    }
    FIRSTPATH_INLINE T value() const { return scale * exp(-0.5f * exponent); }
  };

  FIRSTPATH_INLINE Factor normal(T e, auto inverse_std) const {
    if (!kHasRange) return {};
    return {kNormalPeak * inverse_std, square(clamp(e * inverse_std, -1e3f, 1e3f))};
  }

  /// 2 tan(a / 2) for the angle a between the measured direction and (x, y), which has this length.
  /// Slack turns it as far as a receiver can at `arm` from the source.
  FIRSTPATH_INLINE T turn(T x, T y, T length, T arm) const {
    const T across = abs(heard.cos * y - heard.sin * x), along = heard.cos * x + heard.sin * y;
    const T s = min(2 * across / max(length + along, 0), 1e3f);  // 0 / 0 is straight back
    if constexpr (kIsBound) {
      const float slack = weighing.position_slack;
      const T room = inverse_sqrt(max(arm * arm - slack * slack, 1e-12f));
      return max(s - slack * room * (1 + 0.25f * min(s * s, 16)), 0) *
             select(arm > slack, floats(1), Floats{});
    }
    return s;
  }

  /// The law of an angle a: 2 tan(a / 2) is normal, which keeps it on the circle.
  FIRSTPATH_INLINE Factor bearing(T s, auto inverse_std) const {
    return {kNormalPeak * inverse_std * (1 + 0.25f * square(s)), square(s * inverse_std)};
  }

  /// The direct path, with a weight for arriving clear and one for passing through walls.
  FIRSTPATH_INLINE T direct(const ReceiversOf<T>& at, T e, auto clear, auto through) const {
    return direct(at, e, clear, through, anchor.penetration_bias);
  }

  /// The same, with the mean delay through walls.
  FIRSTPATH_INLINE T direct(const ReceiversOf<T>& at, T e, auto clear, auto through,
                            auto delay) const {
    Factor angle;
    if (kHasAngle) {
      angle = bearing(turn(at.x, at.y, at.distance, at.distance), floats(1 / anchor.angle_std));
    }
    if (!kHasRange)
      return (anchor.penetration == 0 ? T(clear) : T(clear + through)) * angle.value();
    const T z = e * inverse_noise, exponent = square(clamp(z, -1e3f, 1e3f));
    const T bell = exp(-0.5f * (kHasAngle ? exponent + angle.exponent : exponent));
    T density = clear * (kNormalPeak * inverse_noise) * bell;
    if (anchor.penetration != 0) {
      // The noise convolved with an exponential, in a form that overflows in neither tail.
      const auto rate = 1 / delay, ratio = anchor.noise * rate;
      const T held = clamp(z, -1e3f, 1e18f), u = ratio - held;
      const T edge = 0.5f * bell * erfcx(0.707106781f * abs(u));
      const T tail = exp(min(ratio * (0.5f * ratio - held), 0) - 0.5f * angle.exponent);
      density += through * rate * select(u > 0, edge, max(tail - edge, 0));
    }
    return kHasAngle ? angle.scale * density : density;
  }

  /// The whole density, from that of the ranges that are no outliers.
  FIRSTPATH_INLINE T with_outliers(T inliers, T e) const {
    inliers = max(inliers, 0) * float(1 - kOutlierShare);
    if (weighing.is_explained_only) return inliers + 1e-35f;
    constexpr float kShare = kOutlierShare / (kHasAngle ? kTwoPi : 1);
    if (!kHasRange) return inliers + kShare;
    constexpr float kScale = kOutlierScale;
    return inliers + 2 * kShare * kScale / kTwoPi / (kScale * kScale + square(e));
  }
};

}  // namespace
}  // namespace firstpath
