// The bias of an array of links: its distribution functions, quantiles and summaries.
#pragma once

#include <initializer_list>

#include "likelihood/kernels/bias_density.hpp"
#include "numerics/kernels.hpp"

namespace firstpath {
namespace {

constexpr double kTiny = 1e-300, kHuge = 1e300, kMaxExponent = 700;
constexpr double kLeastSlope = 1e-12;  // of y by v: where it is flat, a spline can dip

/// -log(1 - p) for 0 < p < 1, also where 1 - p rounds.
FIRSTPATH_INLINE Vec count_of_chance(Vec p) {
  const Vec rest = 1 - p;
  return select(rest == 1, p, log(rest) * p / (rest - 1));
}

/// 1 - exp(-count), also where that cancels.
FIRSTPATH_INLINE Vec chance_of_count(Vec count) {
  const Vec series = count * (1 - count * (0.5 - count * (1.0 / 6 - count * (1.0 / 24))));
  return select(count < 1e-3, series, 1 - exp(-count));
}

/// The log of any positive number, also a subnormal one.
FIRSTPATH_INLINE Vec wide_log(Vec x) {
  if (!any(x < kTiny)) [[likely]]
    return log(x);
  return select(x < kTiny, log(x * 0x1p128) - 128 * 0.6931471805599453, log(x));
}

/// A vector of links, on its way through the table.
template <bool Oriented>
struct BiasWork {
  using Link = Place<Vec, Oriented>;
  Link place;
  Vec x, distance, slant;
  Vec limit, room;                     // the greatest bias, and its share of the longest path
  Vec z, stretch;                      // dz/db is stretch exp(-z)
  Vec centre, v, y, count, log_slope;  // count is H, and the slope is that of y by the bias
  typename Link::Blend summary;
  ErrorCell<Vec> cell;
  typename Link::CellEnds ends;

  FIRSTPATH_INLINE void start(const BiasTable& table, const BiasBlock& block, std::size_t i) {
    constexpr std::size_t kAhead = 2 * kStaged * kLanes;  // long arrays come from far memory
    for (const double* each : {block.x, block.distance, block.slant})
      __builtin_prefetch(each + i + kAhead);
    x = load_some(block.x + i, block.size - i);
    distance = load_some(block.distance + i, block.size - i);
    slant = load_some(block.slant + i, block.size - i);
    limit = table.max_path_length - distance;
    room = table.max_path_length < kInfinity ? limit * (1 / table.max_path_length) : splat(1);
    place.find_distance(table.axes, distance);
    place.find_slant(table.axes, slant);
  }

  /// Finds the cell at `at`, and asks for its entries if the table is too large for the cache.
  FIRSTPATH_INLINE void aim(const Surface& surface, const ColumnAxis& axis, Vec at) {
    cell = {axis, at};
    if constexpr (Oriented) place.prefetch(surface, cell);
  }
  FIRSTPATH_INLINE void fetch(const Surface& surface) { place.fetch(surface, cell, ends); }

  /// From the bias x to z.
  FIRSTPATH_INLINE void enter(const BiasTable& table) {
    const Vec bias = min(max(x, splat(kTiny)), splat(kHuge));
    if (table.max_path_length == kInfinity) {
      z = log(bias);
      stretch = splat(1);
    } else {
      const Vec left = max((limit - bias) * (1 / table.max_path_length), 1e-16 * room);
      z = log(min(bias / left, splat(kHuge)));
      stretch = room / (left * left);
    }
  }

  /// The bias at v.
  FIRSTPATH_INLINE Vec leave(const BiasTable& table) const {
    const Vec ratio = exp(clamp(v + centre, -kMaxExponent, kMaxExponent - 10));
    if (table.max_path_length == kInfinity) return ratio;
    return min(ratio * room / (1 + ratio * (1 / table.max_path_length)), limit);
  }

  /// From a guess at v to the cell in which the spline passes y. It is nearly always that guess's.
  FIRSTPATH_INLINE Four<Vec> bracket(const BiasTable& table) {
    const std::uint64_t last = table.hazard.columns - 2;
    for (Mask has_risen{}, has_fallen{};;) {
      const Four<Vec> at = place.values(ends);
      const Mask rises = (y > at.c) & (cell.column != last) & ~has_fallen;
      const Mask falls = (y < at.a) & (cell.column != 0) & ~has_risen & ~rises;
      if (!any(rises | falls)) [[likely]]
        return at;
      const Vec goal = select(rises, splat(1.125), splat(-0.125));
      v = select(rises | falls, v - cell.beyond + (goal - cell.t) * cell.width, v);
      has_risen |= rises;
      has_fallen |= falls;
      aim(table.hazard, table.hazard_axis, v);
      fetch(table.hazard);
    }
  }

  /// Moves v to where the spline has the value y: Newton's method, with bisection as a guard.
  FIRSTPATH_INLINE void invert(const BiasTable& table) {
    const auto [low, low_slope, high, high_slope] = bracket(table);
    const Vec c1 = low_slope * cell.width, end_slope = high_slope * cell.width;
    const Vec c3 = c1 + end_slope - 2 * (high - low), c2 = high - low - c1 - c3;
    const Mask is_below = y <= low, is_above = y >= high;
    Vec t = cell.t, from{}, to = splat(1);
    Mask active = ~(is_below | is_above);
    for (int round = 0; round < 60 && any(active); ++round) {
      const Vec residual = (low - y) + t * (c1 + t * (c2 + t * c3));
      const Vec step = residual / max(c1 + t * (2 * c2 + 3 * t * c3), splat(kLeastSlope));
      from = select(residual < 0, t, from);
      to = select(residual < 0, to, t);
      const Mask is_inside = (t - step >= from) & (t - step <= to);
      t = select(active, select(is_inside, t - step, 0.5 * (from + to)), t);
      active &= (abs(step) > 3e-5) & (to - from > 1e-12);
    }
    if (any(is_below | is_above)) [[unlikely]] {
      t = select(is_above, 1 + (y - high) / max(end_slope, splat(kLeastSlope)), t);
      t = select(is_below, (y - low) / max(c1, splat(kLeastSlope)), t);
    }
    v += (t - cell.t) * cell.width - cell.beyond;
  }

  FIRSTPATH_INLINE Vec function(BiasQuantity quantity) const {
    using enum BiasQuantity;
    const Vec never = splat(-kInfinity);
    if (quantity == pdf || quantity == logpdf) {
      const Vec log_density = (y - count) + log_slope;
      const Mask is_outside = (x < 0) | (x > limit) | (x == kInfinity);
      const Vec result = select(is_outside, never, log_density);
      return quantity == pdf ? exp(min(result, splat(kMaxExponent))) : result;
    }
    const Vec held = select(x <= 0, Vec{}, select(x >= limit, splat(kInfinity), count));
    if (quantity == cdf) return chance_of_count(held);
    if (quantity == sf) return exp(-held);
    if (quantity == logsf) return 0 - held;
    const Vec lower = select(y < -40, y, log(max(chance_of_count(held), splat(kTiny))));
    return select(x <= 0, never, select(held > 1, 0 - count_of_chance(exp(-held)), lower));
  }
};

/// Takes a few vectors through each stage in turn, so that the processor overlaps their loads.
template <bool Oriented>
void evaluate_biases(const BiasTable& shared, const BiasBlock& block, BiasQuantity quantity,
                     double* out) {
  using enum BiasQuantity;
  const BiasTable table = shared;  // a copy, which no store can change
  BiasWork<Oriented> work[kStaged];
  for (std::size_t start = 0; start < block.size; start += kStaged * kLanes) {
    std::size_t count = 0;
    for (std::size_t i = start; count < kStaged && i < block.size; ++count, i += kLanes) {
      work[count].start(table, block, i);
    }
    const auto each = staging(work, count);
    const auto finish = [&](auto result) __attribute__((always_inline)) {
#pragma GCC unroll 1
      for (std::size_t k = 0, i = start; k < count; ++k, i += kLanes) {
        const Vec probe = abs(work[k].x) + work[k].distance + work[k].slant;
        store_some(out + i, select(probe == probe, result(work[k]), probe), block.size - i);
      }
    };
    const BiasTable::Column column = quantity == p_reflection ? table.kReflection
                                     : quantity == mean || quantity == deviation
                                         ? table.kMeanAndStd
                                         : table.kCentreAndLos;
    each([&](auto& w) { w.place.find_weights(table.axes); });
    each([&](auto& w) { w.place.fetch(table.summary, column, w.summary); });

    if (quantity >= mean) {
      finish([&](auto& w) {
        const auto [first, second] = w.place.sums(w.summary);
        if (quantity == p_los) return exp(min(second, Vec{}));
        const Vec value =
            w.room * exp(min(quantity == deviation ? second : first, splat(kMaxExponent)));
        return min(value, quantity == p_reflection ? splat(1) : w.limit);
      });
    } else if (quantity >= ppf) {
      each([&](auto& w) {
        const Vec p = select((w.x > 0) & (w.x < 1), w.x, splat(0.5));
        w.y = quantity == ppf ? count_of_chance(p) : -wide_log(p);
      });
      each([&](auto& w) { w.y = wide_log(w.y); });
      each([&](auto& w) { w.aim(table.inverse, table.inverse_axis, w.y); });
      each([&](auto& w) { w.fetch(table.inverse); });
      each([&](auto& w) {
        w.centre = w.place.sums(w.summary).first;
        w.v = clamp(w.cell.interpolate(w.place.values(w.ends)), -1e3, 1e3);
      });
      each([&](auto& w) { w.aim(table.hazard, table.hazard_axis, w.v); });
      each([&](auto& w) { w.fetch(table.hazard); });
      each([&](auto& w) { w.invert(table); });
      each([&](auto& w) { w.z = w.leave(table); });
      finish([&](auto& w) {
        const Vec end = select(w.x == (quantity == ppf ? 0.0 : 1.0), Vec{}, w.limit);
        const Vec outside = select((w.x == 0) | (w.x == 1), end, splat(kNotANumber));
        return select((w.x > 0) & (w.x < 1), w.z, outside);
      });
    } else {
      each([&](auto& w) { w.enter(table); });
      each([&](auto& w) {
        w.aim(table.hazard, table.hazard_axis, w.z - w.place.sums(w.summary).first);
      });
      each([&](auto& w) { w.fetch(table.hazard); });
      each([&](auto& w) {
        const Four<Vec> ends = w.place.values(w.ends);
        w.y = min(w.cell.interpolate(ends), splat(kMaxExponent));
        if (quantity <= logpdf) w.log_slope = max(w.cell.slope(ends), splat(kLeastSlope));
      });
      each([&](auto& w) { w.count = exp(w.y); });
      if (quantity <= logpdf) {
        each([&](auto& w) { w.log_slope = log(w.log_slope * w.stretch) - w.z; });
      }
      finish([&](auto& w) { return w.function(quantity); });
    }
  }
}

/// In single precision, for each link where that will do.
void densities(const BiasTable& table, const BiasBlock& block, BiasQuantity quantity, double* out) {
  alignas(64) double logs[kBlock];
  if (single_log_densities(table, block, logs)) {
    double exact[kBlock];
    evaluate_biases<false>(table, block, BiasQuantity::logpdf, exact);
    for (std::size_t i = 0; i < block.size; ++i) logs[i] = logs[i] == logs[i] ? logs[i] : exact[i];
  }
  for (std::size_t i = 0; i < block.size; i += kLanes) {
    const Vec each = load(logs + i);
    store_some(out + i, quantity == BiasQuantity::pdf ? exp(min(splat(kMaxExponent), each)) : each,
               block.size - i);
  }
}

void biases(const BiasTable& table, const BiasBlock& block, BiasQuantity quantity, double* out) {
  if (table.single && quantity <= BiasQuantity::logpdf)
    return densities(table, block, quantity, out);
  (table.axes.is_oriented() ? evaluate_biases<true> : evaluate_biases<false>)(table, block,
                                                                              quantity, out);
}

bool fold(const double* directions, std::size_t n, double* slants, double* quarters) {
  constexpr double kRound = 0x1.8p52, kPlain = 100;  // radians, which leave the slant its digits
  Mask is_wild{};
  for (std::size_t i = 0; i < n; i += kLanes) {
    const Vec direction = load_some(directions + i, n - i), turns = direction * 0.6366197723675814;
    const Vec whole = (turns - 0.5 + kRound) - kRound;
    store(slants + i, min(splat(1), turns - whole));
    store(quarters + i, whole);
    is_wild |= abs(direction) > kPlain;
  }
  return !any(is_wild);
}

bool is_within(const double* x, std::size_t n, double low, double high) {
  Mask is_outside{};
  for (std::size_t i = 0; i < n; i += kLanes) {
    const Vec each = load_some(x + i, n - i);
    is_outside |= (each < low) | (each > high);
  }
  return !any(is_outside);
}

void nearby_rows(const LinkAxes<double>& axes, const ColumnAxis& rows, const BiasBlock& block,
                 const double* uniforms, TableRow* out) {
  for (std::size_t i = 0; i < block.size; i += kLanes) {
    const std::size_t n = block.size - i;
    const auto rounded = [&](Bits index, Vec t, int axis) {
      return index - as<Bits>(load(uniforms + axis * kBlock + i) < t);
    };
    Place<Vec, true> place;
    place.find_distance(axes, load_some(block.distance + i, n));
    Bits slice{};
    if (axes.is_oriented()) {
      place.find_slant(axes, load_some(block.slant + i, n));
      slice = rounded(place.around.index, place.around.t, 1);
    }
    const Vec x = load_some(block.x + i, n);
    const ErrorCell<Vec> cell(rows, log(x / (1 - x)));
    const Bits node = rounded(place.along.index, place.along.t, 0);
    const Bits row = rounded(cell.column, cell.t, 2);
    for (std::size_t lane = 0; lane < kLanes && lane < n; ++lane) {
      out[i + lane] = {std::uint32_t(node[lane]), std::uint32_t(slice[lane]),
                       std::uint32_t(row[lane])};
    }
  }
}

}  // namespace
}  // namespace firstpath
