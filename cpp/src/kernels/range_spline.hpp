// Interpolation in a RangeTable, for a vector of links at once.
#pragma once

#include "kernels/dual.hpp"
#include "kernels/range_table.hpp"

namespace firstpath {
namespace {

using FloatQuad [[gnu::vector_size(16)]] = float;

FIRSTPATH_INLINE Quad load_quad(const double* from) { return load<Quad>(from); }
FIRSTPATH_INLINE Quad load_quad(const float* from) {
#ifdef __AVX2__
  return _mm256_cvtps_pd(load<FloatQuad>(from));
#else
  return __builtin_convertvector(load<FloatQuad>(from), Quad);
#endif
}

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

/// The cell of an axis that holds each x. The steps are apart so that a caller can stage them.
struct AxisSearch {
  alignas(64) double x[kLanes];
  alignas(64) std::uint64_t index[kLanes];  // at first, in the guide

  FIRSTPATH_INLINE void start(Vec value, Bits key) {
    store(x, value);
    store(index, key);
  }
  FIRSTPATH_INLINE void follow(const AxisCell* cells, const std::uint16_t* guide) {
    for (int lane = 0; lane < kLanes; ++lane) {
      std::size_t i = guide[index[lane]];
      if (i >= kCrowded) [[unlikely]] {
        for (i -= kCrowded; x[lane] > cells[i].high;) ++i;
      }
      index[lane] = i + (x[lane] > cells[i].high);
    }
  }
  /// The way through the cell, its width and the inverse of that.
  FIRSTPATH_INLINE Columns finish(const AxisCell* cells) const {
    const auto [low, high, inverse_width, width] =
        load_columns([&](int lane) { return &cells[index[lane]].low; }).column;
    return {{(load(x) - low) * inverse_width, width, inverse_width}};
  }
};

/// Where errors of `v` standard deviations lie among the nodes.
struct ErrorCell {
  Bits column;
  Vec t, width, inverse_width;
  Vec beyond;  // past either end, where a surface continues along its slope

  ErrorCell() = default;
  FIRSTPATH_INLINE ErrorCell(const RangeTable& table, Vec v) {
    const Vec held = min(max(v, splat(table.lowest_v)), splat(table.highest_v));
    const Mask negative = held < 0;
    const int shift = 52 - table.octave_bits;
    const Bits bits = as<Bits>(abs(held) + kErrorOffset), cell = bits >> shift;
    const Bits width_bits = (bits & 0x7FF0000000000000) - (std::uint64_t(table.octave_bits) << 52);
    width = as<Vec>(width_bits);
    inverse_width = as<Vec>(0x7FE0000000000000 - width_bits);
    const Vec outward = (as<Vec>(bits) - as<Vec>(cell << shift)) * inverse_width;
    t = select(negative, 1 - outward, outward);
    beyond = v - held;
    // Counting from zero, the cells below it are the complements of those above.
    const Bits from_zero = (cell - (as<std::uint64_t>(kErrorOffset) >> shift)) ^ as<Bits>(negative);
    column = (from_zero + table.zero_node) << 1;
  }

  FIRSTPATH_INLINE Vec interpolate(const Columns& ends) const {
    return weigh(hermite(t, width), ends) +
           beyond * select(beyond < 0, ends.column[1], ends.column[3]);
  }
};

/// Four numbers for each lane.
struct Quads {
  Quad lanes[kLanes];
  FIRSTPATH_INLINE Columns columns() const {
    return load_columns([&](int lane) { return reinterpret_cast<const double*>(lanes + lane); });
  }
};

/// Where links lie in distance and direction. Beyond the nodes the table's shape is held.
template <class T, bool Oriented>
struct Place {
  AxisSearch distance, slant;
  Bits row;
  Hermite across;      // in distance
  Hermite derivative;  // set only if T is Dual
  Vec turn;            // the share of the next slice

  FIRSTPATH_INLINE void start(const RangeTable& table, Vec d, Vec s) {
    const Vec held = min(max(d, splat(table.nearest)), splat(table.farthest));  // NaN too
    distance.start(held, (as<Bits>(held) - as<std::uint64_t>(table.nearest)) >> kDistanceShift);
    if constexpr (Oriented) {
      s = max(s, Vec{});
      slant.start(s, as<Bits>(s * kSlantParts + 0x1p52) & 0xFFFF);  // the nearest integer
    }
  }
  FIRSTPATH_INLINE void follow(const RangeTable& table) {
    distance.follow(table.distances, table.distance_guide);
    if constexpr (Oriented) slant.follow(table.slants, table.slant_guide);
  }
  FIRSTPATH_INLINE void finish(const RangeTable& table, Vec d) {
    const auto [t, width, inverse_width, unused] = distance.finish(table.distances).column;
    row = load<Bits>(distance.index) << 1;
    across = hermite(t, width);
    if constexpr (kIsDual<T>) {
      derivative = hermite_slope(t, inverse_width);
      for (Vec& weight : derivative.weight) weight = select(load(distance.x) == d, weight, Vec{});
    }
    if constexpr (Oriented) {
      turn = slant.finish(table.slants).column[0];
      row += multiply_low(load<Bits>(slant.index) + 1,
                          static_cast<std::uint32_t>(table.rows_per_slice));
    }
  }

  /// For one lane, the four numbers at `from` blended with those in the next rows and slice.
  template <class Number>
  FIRSTPATH_INLINE Quad blend(const RangeTable& table, const Number* from, std::size_t row_size,
                              const Hermite& by, int lane) const {
    const auto in_slice = [&](const Number* first) __attribute__((always_inline)) {
      Quad sum = load_quad(first) * by.weight[0][lane];
      for (int k = 1; k < 4; ++k) sum += load_quad(first + k * row_size) * by.weight[k][lane];
      return sum;
    };
    const Quad own = in_slice(from);
    if constexpr (!Oriented) return own;
    return own + (in_slice(from + row_size * table.rows_per_slice) - own) * turn[lane];
  }

  /// A surface's values and slopes at both ends of an error cell; and the shares, if wanted.
  FIRSTPATH_INLINE void fetch(const RangeTable& table, const float* surface, Bits column,
                              const Hermite& by, Quads& ends, Quads* shares = nullptr) const {
    for (int lane = 0; lane < kLanes; ++lane) {
      const float* from = surface + row[lane] * table.row_size + column[lane];
      const Quad blended = blend(table, from, table.row_size, by, lane);
      if (shares) shares->lanes[lane] = blend(table, table.shares + 4 * row[lane], 4, by, lane);
      ends.lanes[lane] = blended;
    }
  }

  /// A surface at `v`, from what `fetch` gave for its cell.
  FIRSTPATH_INLINE T surface(const RangeTable& table, const float* data, T v, const ErrorCell& cell,
                             const Quads& fetched) const {
    const Columns ends = fetched.columns();
    T value = cell.interpolate(ends);
    if constexpr (kIsDual<T>) {
      Quads slopes;
      fetch(table, data, cell.column, derivative, slopes);
      value.slope = weigh(hermite_slope(cell.t, cell.inverse_width), ends) * v.slope +
                    cell.interpolate(slopes.columns());
    }
    const T below = min(T(Vec{}), v);
    return value - 0.5 * below * below;
  }
  FIRSTPATH_INLINE T surface(const RangeTable& table, const float* data, T v) const {
    const ErrorCell cell(table, value_of(v));
    Quads ends;
    fetch(table, data, cell.column, across, ends);
    return surface(table, data, v, cell, ends);
  }
};

}  // namespace
}  // namespace firstpath
