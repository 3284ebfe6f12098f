// The range density, written once for plain vectors and for those with a derivative by distance.
#pragma once

#include "likelihood/kernels/range_lookup.hpp"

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
  Vec log_direct_share, log_reflected_share;
};

/// A vector of links on its way to the terms of its density.
template <class T, bool Oriented>
struct Work : Lookup<T, Oriented> {
  using Base = Lookup<T, Oriented>;
  using Base::distance, Base::straight, Base::error, Base::is_raised, Base::place, Base::convolved;
  Links links;
  Terms<T> terms;

  FIRSTPATH_INLINE Vec height_squared() const {
    return min(splat(1e280), links.height * links.height);
  }

  FIRSTPATH_INLINE void find_error(bool has_height) {
    distance = links.distance, this->slant = links.slant;
    if constexpr (IsDual<T>) distance.slope[0] = splat(1);
    straight = distance;
    if (has_height) {
      is_raised = links.height != 0;
      distance = clamp(distance, 0, Base::kLongest);
      straight = select(is_raised, sqrt(distance * distance + height_squared()), straight);
    }
    error = clamp(links.measured - straight, -1e308, 1e308);
  }

  /// Where nothing is reflected.
  FIRSTPATH_INLINE Mask is_open(const RangeTable& table) const {
    Mask open = (links.distance <= table.open_below) | (links.distance >= table.max_path_length);
    if (Oriented && table.open_along_walls > 0) {
      const Vec apart = abs(links.slant - table.wall_slant);
      open |= (links.distance <= table.open_along_walls) & (min(apart, 1 - apart) <= 1e-12);
    }
    return open;
  }

  FIRSTPATH_INLINE void find_terms(const RangeTable& table, bool has_height, bool has_los) {
    const T z = clamp(error * (1 / table.noise), -1e150, 1e150);
    const T normal = table.log_normal_peak - 0.5 * z * z;
    if (has_height) convolved += log(this->slope);
    if (table.truncation.data) {
      const Vec longest = sqrt(table.max_path_length * table.max_path_length +
                               (has_height ? height_squared() : Vec{}));
      const Vec room = clamp((longest - links.measured) * (1 / table.noise), -1e150, 1e150);
      convolved += place.surface(table.truncation, table.errors, room);
    }

    auto [direct, reflected] = this->shares;
    const T never = splat(kNever);
    if (const Mask open = is_open(table); any(open)) [[unlikely]] {
      direct = select(open, T(Vec{}), direct);
      reflected = select(open, never, reflected);
      convolved = select(open, normal, convolved);
    }
    terms = {direct + normal, reflected + convolved, error, value_of(direct), value_of(reflected)};
    if (has_los) {
      const Mask clear = links.los == 1, blocked = links.los == 0;
      terms.direct = select(clear, normal, select(blocked, never, terms.direct));
      terms.reflected = select(blocked, convolved, select(clear, never, terms.reflected));
    }
  }
};

template <class T, bool Oriented>
FIRSTPATH_INLINE void find_terms(const RangeTable& table, Work<T, Oriented>* work,
                                 std::size_t count, bool has_height, bool has_los) {
  Mask raised{};
  for (std::size_t k = 0; has_height && k < count; ++k) raised |= work[k].links.height != 0;
  has_height = any(raised);
  for (std::size_t k = 0; k < count; ++k) work[k].find_error(has_height);
  look_up(table, table.links, work, count, has_height);
  for (std::size_t k = 0; k < count; ++k) work[k].find_terms(table, has_height, has_los);
}

template <class T>
FIRSTPATH_INLINE T outlier_density(const RangeTable& table, T error) {
  const T x = error * table.inverse_outlier_scale;
  return table.outlier_peak / (1.0 + x * x);
}

template <class T>
FIRSTPATH_INLINE T log_outlier_density(const RangeTable& table, T error) {
  if (table.outlier_peak == 0) return splat(kNever);
  // log(1 + x^2) = 2 log(large) + log(1 / large^2 + (x / large)^2), which cannot overflow.
  const T x = clamp(error * table.inverse_outlier_scale, -1e308, 1e308);
  const T large = max(abs(x), splat(1)), one = 1.0 / large, rest = x / large;
  return table.log_outlier_peak - 2.0 * log(large) - log(one * one + rest * rest);
}

constexpr double kLeastFactor = 1e-100;

/// The density, as exp(scale) times a factor between kLeastFactor and 1e20.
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
    sum = exp(direct) + exp(reflected) + outlier_density(table, terms.error);
    plain = (value_of(sum) > kLeastFactor) & (value_of(sum) < 1e20);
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
