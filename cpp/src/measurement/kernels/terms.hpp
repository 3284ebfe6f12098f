// The terms that the densities with and without a map have in common.
#pragma once

#include "measurement/kernels.hpp"
#include "simd/floats.hpp"

namespace firstpath {
namespace {

constexpr float kTwoPi = 6.28318531f, kNormalPeak = 0.398942280f;
constexpr float kFarthest = 1e12f;  // lengths are held within this, so that no square overflows

/// A vector of receivers, as one anchor sees them.
struct Receivers {
  Floats x, y, height_squared, range;
  Floats distance, straight;  // in the plan, and in space
};

/// What is the same for all receivers of one anchor.
template <bool kHasRange, bool kHasAngle, bool kIsBound>
struct Terms {
  static constexpr bool has_range = kHasRange, has_angle = kHasAngle, is_bound = kIsBound;

  const Heard heard;
  const AnchorView anchor;
  const Weighing weighing;
  const float inverse_noise = 1 / anchor.noise;

  /// The error of the range against a path's length, after the slack.
  FIRSTPATH_INLINE Floats error(const Receivers& at, Floats length) const {
    const Floats e = at.range - length;
    return kIsBound ? e - clamp(e, -weighing.range_slack, weighing.range_slack) : e;
  }

  /// A factor of a term, as scale exp(-exponent / 2), so that two take one exponential.
  struct Factor {
    Floats scale = floats(1), exponent{};

    FIRSTPATH_INLINE Factor operator*(const Factor& other) const {
      return {scale * other.scale, exponent + other.exponent};
    }
    FIRSTPATH_INLINE Floats value() const { return scale * exp(-0.5f * exponent); }
  };

  FIRSTPATH_INLINE Factor normal(Floats e, Floats inverse_std) const {
    if (!kHasRange) return {};
    const Floats z = min(abs(e) * inverse_std, 1e3f);
    return {kNormalPeak * inverse_std, z * z};
  }

  /// 2 tan(a / 2) for the angle a between the measured direction and (x, y), which has this length.
  /// Slack turns it as far as a receiver can at `arm` from the source.
  FIRSTPATH_INLINE Floats turn(Floats x, Floats y, Floats length, Floats arm) const {
    const Floats across = abs(heard.cos * y - heard.sin * x), along = heard.cos * x + heard.sin * y;
    const Floats s = min(2 * across / max(length + along, 0), 1e3f);  // 0 / 0 is straight back
    if (!kIsBound) return s;
    const float slack = weighing.position_slack;
    const Floats room = inverse_sqrt(max(arm * arm - slack * slack, 1e-12f));
    return max(s - slack * room * (1 + 0.25f * min(s * s, 16)), 0) *
           select(arm > slack, floats(1), Floats{});
  }

  /// The law of an angle a: 2 tan(a / 2) is normal, which keeps it on the circle.
  FIRSTPATH_INLINE Factor bearing(Floats s, Floats inverse_std) const {
    const Floats z = s * inverse_std;
    return {kNormalPeak * inverse_std * (1 + 0.25f * s * s), z * z};
  }

  /// The direct path, with a weight for arriving clear and one for passing through walls.
  FIRSTPATH_INLINE Floats direct(const Receivers& at, Floats e, Floats clear,
                                 Floats through) const {
    return direct(at, e, clear, through, anchor.penetration_bias);
  }

  /// The same, with the mean delay through walls.
  template <class Delay>
  FIRSTPATH_INLINE Floats direct(const Receivers& at, Floats e, Floats clear, Floats through,
                                 Delay delay) const {
    Factor angle;
    if (kHasAngle) {
      angle = bearing(turn(at.x, at.y, at.distance, at.distance), floats(1 / anchor.angle_std));
    }
    const Factor noise = normal(e, floats(inverse_noise));
    if (anchor.penetration == 0) return clear * (noise * angle).value();
    if (!kHasRange) return (clear + through) * (noise * angle).value();
    // The noise convolved with an exponential, in a form that overflows in neither tail.
    const Delay rate = 1 / delay, ratio = anchor.noise * rate;
    const Floats z = clamp(e * inverse_noise, -1e3f, 1e18f), u = ratio - z;
    const Floats bell = exp(-0.5f * (noise.exponent + angle.exponent));
    const Floats edge = 0.5f * bell * erfcx(0.707106781f * abs(u));
    const Floats tail = exp(min(ratio * (0.5f * ratio - z), 0) - 0.5f * angle.exponent);
    const Floats late = select(u > 0, edge, max(tail - edge, 0)) * rate;
    return angle.scale * (clear * noise.scale * bell + through * late);
  }

  /// The whole density, from that of the ranges that are no outliers.
  FIRSTPATH_INLINE Floats with_outliers(Floats inliers, Floats e) const {
    inliers = max(inliers, 0) * float(1 - kOutlierShare);
    if (weighing.is_explained_only) return inliers + 1e-35f;
    Floats outliers = floats(kOutlierShare / (kHasAngle ? kTwoPi : 1));
    if (kHasRange) {
      const Floats x = e * float(1 / kOutlierScale);
      outliers *= float(2 / (kTwoPi * kOutlierScale)) / (1 + x * x);
    }
    return inliers + outliers;
  }
};

}  // namespace
}  // namespace firstpath
