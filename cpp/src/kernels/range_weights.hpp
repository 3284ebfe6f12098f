// A filter's update: the range density summed over anchors, for every particle.
#pragma once

#include "kernels/range_curve.hpp"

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
    for (int lane = 0; lane < kLanes; ++lane) x[lane] = coordinate(points, i + lane, k);
    return x;
  }
  for (int lane = 0; lane < kLanes; ++lane) {
    x[lane] = coordinate(points, i + lane < points.size ? i + lane : i, k);
  }
  return x;
}

/// A sum of logarithms that takes only one: the factors are multiplied, and their exponents added.
struct LogProduct {
  Vec sum, mantissa;
  Bits exponents;

  FIRSTPATH_INLINE void add(Scaled<Vec> term) {
    sum += term.scale;
    const Bits product = as<Bits>(mantissa * term.factor);
    exponents += (product >> 52) - 1023;
    mantissa = as<Vec>((product & 0x000FFFFFFFFFFFFF) | 0x3FF0000000000000);
  }
  FIRSTPATH_INLINE Vec total() const {
    const Vec twos = as<Vec>(exponents + as<std::uint64_t>(0x1.8p52)) - 0x1.8p52;
    return max(splat(kNever), sum + (twos * 0.6931471805599453 + log(mantissa)));
  }
};

template <bool Oriented, bool General>
void weigh_particles(const RangeTable& shared, const RangeEpoch& epoch, double* out) {
  const RangeTable table = shared;  // a copy, which no store can change
  const std::size_t size = epoch.positions.size;
  const bool has_height =
      General && (epoch.positions.dimensions == 3 || epoch.anchors.dimensions == 3);
  Vec position[kStaged][3];
  Mask finite[kStaged];
  LogProduct weights[kStaged];
  Work<Vec, Oriented> work[kStaged];

  for (std::size_t start = 0; start < size; start += kStaged * kLanes) {
    std::size_t count = 0;
    for (std::size_t i = start; count < kStaged && i < size; ++count, i += kLanes) {
      finite[count] = ~Mask{};
      for (int k = 0; k < (has_height ? 3 : 2); ++k) {
        const Vec x = coordinates(epoch.positions, i, k);
        finite[count] &= abs(x) < kInfinity;
        position[count][k] = min(max(x, splat(-1e139)), splat(1e139));
      }
      weights[count] = {Vec{}, splat(1), Bits{}};
    }

    for (std::size_t a = 0; a < epoch.anchors.size; ++a) {
      if (epoch.ranges[a] != epoch.ranges[a]) continue;
      const double x = coordinate(epoch.anchors, a, 0), y = coordinate(epoch.anchors, a, 1);
      for (std::size_t k = 0; k < count; ++k) {
        Links& links = work[k].links;
        const Vec dx = position[k][0] - x, dy = position[k][1] - y;
        links.measured = splat(epoch.ranges[a]);
        links.distance = sqrt(dx * dx + dy * dy);
        links.slant = Vec{};
        if constexpr (Oriented) {
          const Vec across = select(dx * dy < 0, abs(dx), abs(dy));
          links.slant = across / max(abs(dx) + abs(dy), splat(1e-300));
        }
        if constexpr (General) {
          links.height = has_height ? position[k][2] - coordinate(epoch.anchors, a, 2) : Vec{};
          links.los = splat(epoch.los ? epoch.los[a] : 0);
        }
      }
      find_terms(table, work, count, has_height, General && epoch.los);
      for (std::size_t k = 0; k < count; ++k) {
        weights[k].add(density_of(table, work[k].terms));
        if (epoch.with_p_heard) weights[k].sum += work[k].terms.log_heard;
      }
    }
    for (std::size_t k = 0, i = start; k < count; ++k, i += kLanes) {
      store_some(out + i, select(finite[k], weights[k].total(), splat(-kInfinity)), size - i);
    }
  }
}

void weigh_directly(const RangeTable& table, const RangeEpoch& epoch, double* out) {
  const bool general =
      epoch.los || epoch.positions.dimensions == 3 || epoch.anchors.dimensions == 3;
  const auto weigh = table.slants
                         ? (general ? weigh_particles<true, true> : weigh_particles<true, false>)
                         : (general ? weigh_particles<false, true> : weigh_particles<false, false>);
  weigh(table, epoch, out);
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

/// False, with `out` spoilt, if some anchor's curve could not be fitted.
bool weigh_by_curves(const RangeTable& table, const RangeEpoch& epoch, double* out) {
  const PointsView positions = epoch.positions;
  const Extent xs(positions, 0), ys(positions, 1);
  const auto length = [](double x, double y) { return __builtin_sqrt(x * x + y * y); };
  __builtin_memset(out, 0, positions.size * sizeof(double));
  RangeCurve curve;
  bool any_heard = false;
  for (std::size_t a = 0; a < epoch.anchors.size; ++a) {
    if (epoch.ranges[a] != epoch.ranges[a]) continue;
    const double x = coordinate(epoch.anchors, a, 0), y = coordinate(epoch.anchors, a, 1);
    any_heard =
        curve.fit(table, {epoch.ranges[a], epoch.los ? epoch.los + a : nullptr, epoch.with_p_heard},
                  0.999999 * length(xs.nearest(x), ys.nearest(y)),
                  1.000001 * length(xs.farthest(x), ys.farthest(y)));
    if (!any_heard) return false;

    for (std::size_t start = 0; start < positions.size; start += kBlock) {
      const std::size_t n = positions.size - start < kBlock ? positions.size - start : kBlock;
      alignas(64) double distances[kBlock], values[kBlock];
      std::size_t padded = 0;
      for (; padded < n; padded += kLanes) {
        const Vec dx = coordinates(positions, start + padded, 0) - x;
        const Vec dy = coordinates(positions, start + padded, 1) - y;
        store(distances + padded, sqrt(dx * dx + dy * dy));
      }
      curve.evaluate(distances, values, padded);
      for (std::size_t i = 0; i < n; ++i) out[start + i] += values[i];
    }
  }
  // What the curves leave out: a particle that is NaN, or right on an anchor.
  RangeEpoch single = epoch;
  single.positions.size = 1;
  for (std::size_t i = 0; i < positions.size; ++i) {
    if (out[i] == out[i]) [[likely]]
      continue;
    single.positions.data = positions.data + static_cast<std::ptrdiff_t>(i) * positions.stride;
    weigh_directly(table, single, out + i);
  }
  return any_heard;
}

void log_weights(const RangeTable& table, const RangeEpoch& epoch, double* out) {
  const bool by_distance =
      !table.slants && epoch.positions.dimensions == 2 && epoch.anchors.dimensions == 2;
  if (by_distance && epoch.positions.size >= RangeCurve::kWorthwhile &&
      weigh_by_curves(table, epoch, out))
    return;
  weigh_directly(table, epoch, out);
}

}  // namespace
}  // namespace firstpath
