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

/// The cell that holds each x, from the guide's entry `key`, and the way through it.
struct Cells {
  Bits index;
  Vec t, width, inverse_width;
};

FIRSTPATH_INLINE Cells find_cells(const AxisCell* cells, const std::uint16_t* guide, Bits key,
                                  Vec x) {
  alignas(64) std::uint64_t keys[kLanes];
  store(keys, key);
  Bits index{};
  const AxisCell* found[kLanes];
  for (int lane = 0; lane < kLanes; ++lane) {
    std::size_t i = guide[keys[lane]];
    while (__builtin_expect(x[lane] > cells[i].high, 0)) ++i;
    index[lane] = i;
    found[lane] = cells + i;
  }
  const auto [low, high, inverse_width, width] =
      load_columns([&](int lane) { return &found[lane]->low; }).column;
  return {index, (x - low) * inverse_width, width, inverse_width};
}

/// Where links lie in distance and direction. Beyond the nodes the table's shape is held.
template <class T, bool Oriented>
struct Place {
  Bits row;
  Hermite across;      // in distance
  Hermite derivative;  // set only if T is Dual
  Vec turn;            // the share of the next slice

  FIRSTPATH_INLINE void find(const RangeTable& table, Vec distance, Vec slant) {
    const Vec held = min(max(distance, splat(table.nearest)), splat(table.farthest));  // NaN too
    const Bits key = (as<Bits>(held) - as<std::uint64_t>(table.nearest)) >> kDistanceShift;
    const Cells cells = find_cells(table.distances, table.distance_guide, key, held);
    row = cells.index + cells.index;
    across = hermite(cells.t, cells.width);
    if constexpr (kIsDual<T>) {
      derivative = hermite_slope(cells.t, cells.inverse_width);
      for (Vec& weight : derivative.weight) weight = select(held == distance, weight, Vec{});
    }
    if constexpr (Oriented) {
      slant = max(slant, Vec{});
      const Bits part = as<Bits>(slant * kSlantParts + 0x1p52) & 0xFFFF;  // the nearest integer
      const Cells slices = find_cells(table.slants, table.slant_guide, part, slant);
      row += multiply_low(slices.index + 1, static_cast<std::uint32_t>(table.rows_per_slice));
      turn = slices.t;
    }
  }

  /// Four consecutive numbers from `column` on, in rows of `size`, blended with the given weights.
  template <class Number>
  FIRSTPATH_INLINE Columns blend(const RangeTable& table, const Number* data, std::size_t size,
                                 Bits column, const Hermite& by) const {
    const Bits offset = multiply_low(row, static_cast<std::uint32_t>(size)) + column;
    Quad rows[kLanes];
    for (int lane = 0; lane < kLanes; ++lane) {
      const auto in_slice = [&](const Number* from) __attribute__((always_inline)) {
        return (load_quad(from) * by.weight[0][lane] +
                load_quad(from + size) * by.weight[1][lane]) +
               (load_quad(from + 2 * size) * by.weight[2][lane] +
                load_quad(from + 3 * size) * by.weight[3][lane]);
      };
      rows[lane] = in_slice(data + offset[lane]);
      if constexpr (Oriented) {
        const Quad next = in_slice(data + offset[lane] + size * table.rows_per_slice);
        rows[lane] += (next - rows[lane]) * turn[lane];
      }
    }
    return transpose(rows);
  }

  struct Shares {
    T direct, reflected;
    Vec heard, heard_slope;
  };

  FIRSTPATH_INLINE Shares shares(const RangeTable& table) const {
    const auto [direct, reflected, heard, slope] =
        blend(table, table.shares, 4, Bits{}, across).column;
    if constexpr (kIsDual<T>) {
      const Columns slopes = blend(table, table.shares, 4, Bits{}, derivative);
      return {{direct, slopes.column[0]}, {reflected, slopes.column[1]}, heard, slope};
    } else {
      return {direct, reflected, heard, slope};
    }
  }

  /// A surface at `v`, continued along its slope past either end.
  FIRSTPATH_INLINE T surface(const RangeTable& table, const float* data, T v) const {
    const Vec x = value_of(v), held = min(max(x, splat(table.lowest_v)), splat(table.highest_v));
    const Mask negative = held < 0;
    const int shift = 52 - table.octave_bits;
    const Bits bits = as<Bits>(abs(held) + kErrorOffset), cell = bits >> shift;
    const Bits octave = bits & 0x7FF0000000000000,
               step = Bits{} + (std::uint64_t(table.octave_bits) << 52);
    const Vec width = as<Vec>(octave - step),
              inverse_width = as<Vec>(0x7FE0000000000000 - octave + step);
    const Vec outward = (as<Vec>(bits) - as<Vec>(cell << shift)) * inverse_width;
    const Vec t = select(negative, 1 - outward, outward), beyond = x - held;
    // Counting from zero, the cells below it are the complements of those above.
    const Bits node = ((cell - (as<std::uint64_t>(kErrorOffset) >> shift)) ^ as<Bits>(negative)) +
                      table.zero_node;

    const auto along = [&](const Hermite& by, Columns& ends) __attribute__((always_inline)) {
      ends = blend(table, data, table.row_size, node + node, by);
      return weigh(hermite(t, width), ends) +
             beyond * select(negative, ends.column[1], ends.column[3]);
    };
    Columns ends;
    const Vec value = along(across, ends);
    const T below = clamp(v, -1e150, 0);
    if constexpr (kIsDual<T>) {
      const Vec slope = weigh(hermite_slope(t, inverse_width), ends) * v.slope;
      return Dual(value, slope + along(derivative, ends)) - 0.5 * below * below;
    } else {
      return value - 0.5 * below * below;
    }
  }
};

}  // namespace
}  // namespace firstpath
