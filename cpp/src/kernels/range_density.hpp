// The range density, written once for plain vectors and for those with a derivative by distance.
#pragma once

#include "kernels/range_spline.hpp"

namespace firstpath {
namespace {

constexpr double kNever = -1e308;  // the log of zero, but safe to subtract from itself

/// A vector of links, and their measured ranges.
struct Links {
  Vec measured, distance, slant, height, los;
};

/// The parts of the density: the first two are logarithms, without the inliers' probability.
template <class T>
struct Terms {
  T direct, reflected, error;
  Vec log_direct_share, log_reflected_share, log_heard;
};

/// log (f * N) when the ends differ in height, so that a bias x in space is b(x) in the plan.
///
/// Near the likely x the map is linear with slope J, so this is J times the plan's density with J
/// times the noise. That is interpolated between the narrow and the wide surface.
template <class T, bool Oriented>
FIRSTPATH_INLINE T raised_surface(const RangeTable& table, const Place<T, Oriented>& place,
                                  T distance, T straight, T error) {
  const double noise = table.noise;
  const T e = clamp(error, -1e140, 1e140), root = sqrt(e * e + 2 * noise * noise);
  const T x = select(value_of(e) > 0, 0.5 * (root + e), noise * noise / (root - e));  // > 0
  const T stretch = x * (x + 2.0 * straight), plan = sqrt(distance * distance + stretch);
  const T slope = (straight + x) / plan, held = clamp(slope, 1, 2);
  const T v = (stretch / (plan + distance) / held + (error - x)) * (1 / noise);
  const T bounded = clamp(v, -1e150, 1e290);
  const T narrow = place.surface(table, table.narrow, bounded);
  const T wide = place.surface(table, table.wide, bounded);
  return narrow + (held - 1.0) * 2.414213562373095 * (wide - narrow) + log(slope);
}

template <class T, bool Oriented>
FIRSTPATH_INLINE Terms<T> terms_of(const RangeTable& table, const Place<T, Oriented>& place,
                                   const Links& links, bool has_height, bool has_los) {
  T distance = links.distance;
  if constexpr (kIsDual<T>) distance.slope = splat(1);
  T straight = distance;
  const Mask raised = links.height != 0;
  has_height = has_height && any(raised);
  Vec height_squared{};
  if (has_height) {
    height_squared = min(splat(1e280), links.height * links.height);
    distance = clamp(distance, 0, 1e140);
    straight = select(raised, sqrt(distance * distance + height_squared), straight);
  }
  const T error = clamp(links.measured - straight, -1e308, 1e308);
  const T v = clamp(error * (1 / table.noise), -1e150, 1e290), near = min(T(splat(1e150)), v);
  const T normal = table.log_normal_peak - 0.5 * near * near;

  T convolved = place.surface(table, table.narrow, v);
  if (has_height) {
    convolved = select(raised, raised_surface(table, place, distance, straight, error), convolved);
  }
  Mask open = links.distance <= table.open_below;
  if (table.cut) {
    const Vec longest = sqrt(table.max_path_length * table.max_path_length + height_squared);
    const Vec room = clamp((longest - links.measured) * (1 / table.noise), -1e150, 1e150);
    convolved = convolved + place.surface(table, table.cut, T(room));
    open |= links.distance >= table.max_path_length;
  }
  if (Oriented && table.open_along_walls > 0) {
    const Vec apart = abs(links.slant - table.wall_slant);
    open |= (links.distance <= table.open_along_walls) & (min(apart, 1 - apart) <= 1e-12);
  }

  auto [direct, reflected, heard, heard_slope] = place.shares(table);
  const T never = splat(kNever);
  if (any(open)) [[unlikely]] {
    direct = select(open, T(Vec{}), direct);
    reflected = select(open, never, reflected);
    convolved = select(open, normal, convolved);
  }
  Terms<T> terms{direct + normal,
                 reflected + convolved,
                 error,
                 value_of(direct),
                 value_of(reflected),
                 heard + heard_slope * max(links.distance - table.farthest, Vec{})};
  if (has_los) {
    const Mask clear = links.los == 1, blocked = links.los == 0;
    terms.direct = select(clear, normal, select(blocked, never, terms.direct));
    terms.reflected = select(blocked, convolved, select(clear, never, terms.reflected));
  }
  return terms;
}

template <class T>
FIRSTPATH_INLINE T log_outlier_density(const RangeTable& table, T error) {
  if (table.outlier_peak == 0) return splat(kNever);
  // log(1 + x^2) = 2 log(large) + log(1 / large^2 + (x / large)^2), which cannot overflow.
  const T x = clamp(error * table.inverse_outlier_scale, -1e308, 1e308);
  const T large = max(max(x, 0.0 - x), T(splat(1))), one = 1.0 / large, rest = x / large;
  return table.log_outlier_peak - 2.0 * log(large) - log(one * one + rest * rest);
}

/// The density, as exp(scale) times a factor between 1e-280 and 1e20.
template <class T>
struct Scaled {
  T scale, factor;
};

template <class T>
FIRSTPATH_INLINE Scaled<T> density_of(const RangeTable& table, const Terms<T>& terms) {
  const T direct = terms.direct + table.log_inlier, reflected = terms.reflected + table.log_inlier;
  Mask plain{};
  T sum = Vec{};
  if (table.outlier_peak > 0) {  // which nearly always keeps the sum from underflowing
    const T x = terms.error * table.inverse_outlier_scale;
    sum = exp(direct) + exp(reflected) + table.outlier_peak / (1.0 + x * x);
    plain = (value_of(sum) > 1e-100) & (value_of(sum) < 1e20);
    if (!any(~plain)) [[likely]]
      return {Vec{}, sum};
  }
  const T outlier = log_outlier_density(table, terms.error);
  const T scale = max(max(direct, reflected), outlier);
  const T factor = exp(direct - scale) + exp(reflected - scale) + exp(outlier - scale);
  return {select(plain, T(Vec{}), scale), select(plain, sum, factor)};
}

template <class T>
FIRSTPATH_INLINE T log_density_of(const RangeTable& table, const Terms<T>& terms) {
  const auto [scale, factor] = density_of(table, terms);
  return scale + log(factor);
}

/// By Bayes' rule. An outlier says nothing of the line of sight, so it keeps the prior shares.
FIRSTPATH_INLINE Vec los_posterior_of(const RangeTable& table, const Terms<Vec>& terms) {
  const Vec outlier = 0.5 * log_outlier_density(table, terms.error);  // halves cannot overflow
  const Vec parts[4] = {
      0.5 * (terms.direct + table.log_inlier), outlier + 0.5 * terms.log_direct_share,
      0.5 * (terms.reflected + table.log_inlier), outlier + 0.5 * terms.log_reflected_share};
  const Vec scale = max(max(parts[0], parts[1]), max(parts[2], parts[3]));
  const auto weight = [&](int i) { return exp(2 * (parts[i] - scale)); };
  const Vec clear = weight(0) + weight(1);
  return clear / (clear + weight(2) + weight(3));
}

}  // namespace
}  // namespace firstpath
