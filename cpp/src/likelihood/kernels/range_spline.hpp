// Interpolation in a table over distance and direction, for a vector of links at once.
#pragma once

#include "likelihood/kernels.hpp"
#include "numerics/kernels/dual.hpp"

namespace firstpath {
namespace {

using FloatQuad [[gnu::vector_size(16)]] = float;

FIRSTPATH_INLINE Quad load_quad(const Entry<double>* from) { return load<Quad>(from); }
FIRSTPATH_INLINE Quad load_quad(const Entry<float>* from) {
#ifdef __AVX2__
  return _mm256_cvtps_pd(load<FloatQuad>(from));
#else
  return __builtin_convertvector(load<FloatQuad>(from), Quad);
#endif
}

/// A vector's integers in memory: reading them back is cheaper than taking the register apart.
struct Lanes {
  alignas(Bits) std::uint64_t values[kLanes];

  FIRSTPATH_INLINE explicit Lanes(Bits bits) {
    store(values, bits);
    asm("" : "+m"(values));
  }
  FIRSTPATH_INLINE std::uint64_t operator[](int lane) const { return values[lane]; }
};

/// Weights of the value and slope at a cell's start, then of those at its end.
struct Hermite {
  Vec weight[4];
};

FIRSTPATH_INLINE Hermite hermite(Vec t, Vec width) {
  const Vec rest = 1 - t, end = t * t * (3 - 2 * t), bulge = t * rest * width;
  return {{1 - end, bulge * rest, end, -bulge * t}};
}

FIRSTPATH_INLINE Hermite hermite_slope(Vec t, Vec inverse_width) {
  const Vec rest = 1 - t, end = 6 * t * rest * inverse_width;
  return {{-end, rest * (1 - 3 * t), end, t * (3 * t - 2)}};
}

FIRSTPATH_INLINE Vec weigh(const Hermite& by, const Columns& data) {
  return (by.weight[0] * data.column[0] + by.weight[1] * data.column[1]) +
         (by.weight[2] * data.column[2] + by.weight[3] * data.column[3]);
}

/// Where values lie among the nodes of an axis.
struct AxisPlace {
  Bits index;
  Vec t, width, inverse_width;

  FIRSTPATH_INLINE AxisPlace(const AxisCell* cells, const std::uint16_t* guide,
                             const std::uint64_t* keys, Vec x) {
    settle(x, [&](int lane) { return cells + guide[keys[lane]]; });
    if (!any(t > 1)) [[likely]]
      return;
    const AxisCell* found[kLanes];
    for (int lane = 0; lane < kLanes; ++lane) {
      for (found[lane] = cells + index[lane]; x[lane] > found[lane][1].low;) ++found[lane];
    }
    settle(x, [&](int lane) { return found[lane]; });
  }

 private:
  template <class Cell>
  FIRSTPATH_INLINE void settle(Vec x, Cell cell) {
    const Columns fields = load_columns([&](int lane) { return &cell(lane)->low; });
    inverse_width = fields.column[1];
    width = fields.column[2];
    index = as<Bits>(fields.column[3]);
    t = (x - fields.column[0]) * inverse_width;
  }
};

/// Where errors of `v` standard deviations lie among the nodes.
struct ErrorCell {
  Bits column;
  Vec t, width, inverse_width;
  Vec beyond;  // past either end, where a surface continues along its slope

  ErrorCell() = default;
  FIRSTPATH_INLINE ErrorCell(const ColumnAxis& axis, Vec v) {
    const Vec held = min(max(v, splat(axis.lowest)), splat(axis.highest));
    const Mask negative = held < 0;
    const int shift = 52 - axis.octave_bits;
    const Bits bits = as<Bits>(abs(held) + kErrorOffset), cell = bits >> shift;
    const Bits width_bits = (bits & 0x7FF0000000000000) - (std::uint64_t(axis.octave_bits) << 52);
    width = as<Vec>(width_bits);
    inverse_width = as<Vec>(0x7FE0000000000000 - width_bits);
    const Vec outward = (as<Vec>(bits) - as<Vec>(cell << shift)) * inverse_width;
    t = select(negative, 1 - outward, outward);
    beyond = v - held;
    // Counting from zero, the cells below it are the complements of those above.
    const Bits from_zero = (cell - (as<std::uint64_t>(kErrorOffset) >> shift)) ^ as<Bits>(negative);
    column = from_zero + axis.zero_node;
  }

  FIRSTPATH_INLINE Vec interpolate(const Columns& ends) const {
    return weigh(hermite(t, width), ends) +
           beyond * select(beyond < 0, ends.column[1], ends.column[3]);
  }
  FIRSTPATH_INLINE Vec slope(const Columns& ends) const {
    return weigh(hermite_slope(t, inverse_width), ends);
  }
};

/// For each lane, the terms of a table entry's two quantities, yet to be added in pairs.
struct Blend {
  Quad lanes[kLanes];

  struct Sums {
    Vec first, second;
  };
  FIRSTPATH_INLINE Sums sums() const {
    const auto [a, b, c, d] = load_columns([&](int lane) {
                                return reinterpret_cast<const double*>(lanes + lane);
                              }).column;
    return {a + b, c + d};
  }
};

/// A surface at both ends of an error cell.
struct CellEnds {
  Blend low, high;

  FIRSTPATH_INLINE Columns columns() const {
    const Blend::Sums start = low.sums(), end = high.sums();
    return {{start.first, start.second, end.first, end.second}};
  }
};

/// The weights of the entries around a link: at two distances, in each of `Slices` directions.
template <int Slices>
class Corners {
 public:
  FIRSTPATH_INLINE void set(const Hermite& by, Vec turn) {
    for (int corner = 0; corner < 2 * Slices; ++corner) {
      const Vec share = Slices == 1 ? splat(1) : corner < 2 ? 1 - turn : turn;
      const Vec value = by.weight[corner % 2 * 2] * share;
      const Vec slope = by.weight[corner % 2 * 2 + 1] * share;
      for (int odd = 0; odd < 2; ++odd) store(pairs_[corner][odd], interleave(value, slope, odd));
    }
  }

  /// `stride` leads from `entry` to the same one at the next distance.
  template <class Number>
  FIRSTPATH_INLINE Quad blend(const Entry<Number>* entry, std::size_t stride, int lane) const {
    const auto term = [&](int corner) __attribute__((always_inline)) {
      return load_quad(entry + corner % 2 * stride + corner / 2) *
             load_pair_twice(pairs_[corner][lane % 2] + lane / 2 * 2);
    };
    Quad sum = term(0);
    for (int corner = 1; corner < 2 * Slices; ++corner) sum += term(corner);
    return sum;
  }

 private:
  alignas(64) double pairs_[2 * Slices][2][kLanes];
};

/// Where links lie in distance and direction. Beyond the nodes the table's shape is held.
template <class T, bool Oriented>
struct Place {
  using Weights = Corners<Oriented ? 2 : 1>;
  Vec distance, slant;
  alignas(64) std::uint64_t distance_keys[kLanes], slant_keys[kLanes];
  Bits node, slice;
  Weights weights;
  Weights derivative;  // by distance; set only if T is Dual

  FIRSTPATH_INLINE void start(const LinkAxes& axes, Vec d, Vec s) {
    distance = min(max(d, splat(axes.nearest)), splat(axes.farthest));  // NaN too
    store(distance_keys, (as<Bits>(distance) - as<std::uint64_t>(axes.nearest)) >> kDistanceShift);
    if constexpr (Oriented) {
      slant = max(s, Vec{});
      store(slant_keys, as<Bits>(slant * kSlantParts + 0x1p52) & 0xFFFF);  // the nearest integer
    }
  }

  FIRSTPATH_INLINE void finish(const LinkAxes& axes, Vec d) {
    const AxisPlace along(axes.distances, axes.distance_guide, distance_keys, distance);
    Vec turn{};
    node = along.index;
    slice = Bits{};
    if constexpr (Oriented) {
      const AxisPlace around(axes.slants, axes.slant_guide, slant_keys, slant);
      turn = around.t;
      slice = around.index + axes.first_slice;
    }
    weights.set(hermite(along.t, along.width), turn);
    if constexpr (kIsDual<T>) {
      Hermite slope = hermite_slope(along.t, along.inverse_width);
      for (Vec& weight : slope.weight) weight = select(distance == d, weight, Vec{});
      derivative.set(slope, turn);
    }
  }

  FIRSTPATH_INLINE void fetch_shares(const Shares shares, int column, const Weights& by,
                                     Blend& out) const {
    const Entry<double>* const start = &shares.at(0, column, 0);
    const Lanes entry(multiply_low(node, shares.node_step()) + slice);
    for (int lane = 0; lane < kLanes; ++lane) {
      out.lanes[lane] = by.blend(start + entry[lane], shares.node_step(), lane);
    }
  }

  FIRSTPATH_INLINE Bits entry_in(const Surface surface, const ErrorCell& cell) const {
    return multiply_low(node, surface.node_step()) +
           multiply_low(cell.column, surface.column_step()) + slice;
  }

  FIRSTPATH_INLINE void prefetch(const Surface surface, const ErrorCell& cell) const {
    const Lanes entry(entry_in(surface, cell));
    for (int lane = 0; lane < kLanes; ++lane) {
      for (int k = 0; k < 4; ++k) {
        __builtin_prefetch(surface.data + entry[lane] + k % 2 * surface.column_step() +
                           k / 2 * surface.node_step());
      }
    }
  }

  FIRSTPATH_INLINE void fetch(const Surface surface, const ErrorCell& cell, const Weights& by,
                              CellEnds& ends) const {
    const std::size_t step = surface.column_step(), stride = surface.node_step();
    const Lanes entry(entry_in(surface, cell));
    for (int lane = 0; lane < kLanes; ++lane) {
      const Quad low = by.blend(surface.data + entry[lane], stride, lane);
      ends.high.lanes[lane] = by.blend(surface.data + entry[lane] + step, stride, lane);
      ends.low.lanes[lane] = low;
    }
  }

  /// A surface at `v`, from what `fetch` gave for its cell.
  FIRSTPATH_INLINE T surface(const Surface& data, T v, const ErrorCell& cell,
                             const CellEnds& fetched) const {
    const Columns ends = fetched.columns();
    T value = cell.interpolate(ends);
    if constexpr (kIsDual<T>) {
      CellEnds slopes;
      fetch(data, cell, derivative, slopes);
      value.slope = cell.slope(ends) * v.slope + cell.interpolate(slopes.columns());
    }
    const T below = min(T(Vec{}), v);
    return value - 0.5 * below * below;
  }
  FIRSTPATH_INLINE T surface(const RangeTable& table, const Surface& data, T v) const {
    const ErrorCell cell(table.errors(), value_of(v));
    CellEnds ends;
    fetch(data, cell, weights, ends);
    return surface(data, v, cell, ends);
  }

  FIRSTPATH_INLINE Vec log_heard(const RangeTable& table, Vec d) const {
    Blend heard;
    fetch_shares(table.shares, kHeardColumn, weights, heard);
    const auto [value, slope] = heard.sums();
    return value + slope * max(d - table.farthest, Vec{});
  }
};

}  // namespace
}  // namespace firstpath
