// Reading strided points, a vector at a time.
#pragma once

#include "likelihood/kernels.hpp"
#include "simd/vector.hpp"

namespace firstpath {
namespace {

FIRSTPATH_INLINE double coordinate(const PointsView& points, std::size_t i, int k) {
  if (k == 2 && points.dimensions == 2) return 0;
  return points.data[static_cast<std::ptrdiff_t>(i) * points.stride + k * points.coordinate_stride];
}

/// Coordinate k of the points from i on. Lanes past the last point repeat the first of them.
FIRSTPATH_INLINE Vec coordinates(const PointsView& points, std::size_t i, int k) {
  Vec x{};
  if (i + kLanes <= points.size) [[likely]] {
    if (points.stride == 2 && points.coordinate_stride == 1 && k < 2) {
      return load_alternate(points.data + 2 * i, k);
    }
    for (int lane = 0; lane < kLanes; ++lane) x[lane] = coordinate(points, i + lane, k);
    return x;
  }
  for (int lane = 0; lane < kLanes; ++lane) {
    x[lane] = coordinate(points, i + lane < points.size ? i + lane : i, k);
  }
  return x;
}

/// The least and the greatest of a coordinate. NaN is passed over.
struct Extent {
  double low, high;

  Extent(const PointsView& points, int k) : low(kInfinity), high(-kInfinity) {
    Vec lows = splat(low), highs = splat(high);
    for (std::size_t i = 0; i < points.size; i += kLanes) {
      const Vec x = coordinates(points, i, k);
      lows = min(x, lows);
      highs = max(x, highs);
    }
    for (int lane = 0; lane < kLanes; ++lane) {
      low = lows[lane] < low ? lows[lane] : low;
      high = highs[lane] > high ? highs[lane] : high;
    }
  }
  double nearest(double x) const { return x < low ? low - x : x > high ? x - high : 0; }
  double farthest(double x) const { return x - low > high - x ? x - low : high - x; }
};

}  // namespace
}  // namespace firstpath
