// The density without a map: a RangeTable, interpolated in single precision.
#pragma once

#include "measurement/kernels/terms.hpp"

namespace firstpath {
namespace {

/// The cell of an axis that each value lies in.
struct FloatPlace {
  Floats t, width;
  Ints index;

  FloatPlace() = default;
  /// A key's cell may be the one before. It is continued a little, which saves a search.
  FIRSTPATH_INLINE FloatPlace(const FloatCell* cells, const FloatCell* by_key, Ints key, Floats x) {
    for (Fields cell = load_fields(by_key, key);;) {
      t = (x - cell.a) * cell.b, width = cell.c, index = as<Ints>(cell.d);
      const Ints is_past = t > 1.03f;
      if (!any(is_past)) [[likely]]
        return;
      cell = load_fields(cells, index - is_past);
    }
  }
};

struct Pair {
  Floats first, second;
};

/// The cubic with these values and slopes at the ends of a cell.
FIRSTPATH_INLINE Floats cubic(Floats t, Floats width, Pair start, Pair end) {
  const Floats rise = end.first - start.first, rest = 1 - t;
  const Floats bulge = (start.second * width - rise) * rest - (end.second * width - rise) * t;
  return start.first + t * (rise + rest * bulge);
}

/// Where receivers lie in a table's distances and directions.
class TablePlace {
 public:
  FIRSTPATH_INLINE static FloatPlace along(const StatisticalView& view, const Receivers& at) {
    const auto nearest = static_cast<float>(view.table->nearest);
    const Floats d = clamp(at.distance, nearest, static_cast<float>(view.table->farthest));
    const Ints key = (as<Ints>(d) - as<std::int32_t>(nearest)) >> StatisticalView::kKeyShift;
    return {view.distances, view.distance_by_key, key, d};
  }

  TablePlace() = default;
  /// In the mean over all directions.
  FIRSTPATH_INLINE TablePlace(const RangeTable& table, const FloatPlace& along)
      : table_(&table), is_oriented_(false), along_(along), turn_(), slice_() {}

  FIRSTPATH_INLINE TablePlace(const StatisticalView& view, const Receivers& at)
      : TablePlace(*view.table, along(view, at)) {
    if (!view.slants) return;
    is_oriented_ = true;
    const Floats slant = min(max(abs(at.y) / (abs(at.x) + abs(at.y)), 0), 1);
    const FloatPlace around(view.slants, view.slant_by_key, truncated(slant * kSlantParts), slant);
    turn_ = around.t;
    slice_ = around.index + 1;
  }

  FIRSTPATH_INLINE Pair at(const EntryGrid<const Entry<float>>& grid, Ints column) const {
    const Ints entry = along_.index * std::int32_t(grid.node_step()) +
                       column * std::int32_t(grid.column_step()) + slice_;
    const Fields near = blend(grid.data, entry), far = blend(grid.data + grid.node_step(), entry);
    return {cubic(along_.t, along_.width, {near.a, near.b}, {far.a, far.b}),
            cubic(along_.t, along_.width, {near.c, near.d}, {far.c, far.d})};
  }

  /// A surface at an error of `v` deviations. The nodes are those of `ErrorCell`.
  FIRSTPATH_INLINE Floats surface(const Surface& data, Floats v) const {
    constexpr float kInset = 1 - 1e-6f, kOffset = kErrorOffset;
    const Floats held =
        clamp(v, kInset * float(table_->lowest_v), kInset * float(table_->highest_v));
    const int shift = 23 - table_->octave_bits;
    const Ints is_negative = held < 0, bits = as<Ints>(abs(held) + kOffset), cell = bits >> shift;
    const Ints width = (bits & 0x7F800000) - (table_->octave_bits << 23);
    const Floats outward =
        (as<Floats>(bits) - as<Floats>(cell << shift)) * as<Floats>(0x7F000000 - width);
    const Ints column =
        ((cell - (as<std::int32_t>(kOffset) >> shift)) ^ is_negative) + table_->zero_node;
    const Pair start = at(data, column), end = at(data, column + 1);
    const Floats below = clamp(v, -1e3f, 0);
    return cubic(select(is_negative, 1 - outward, outward), as<Floats>(width), start, end) +
           max(v - held, 0) * end.second - 0.5f * below * below;
  }

 private:
  FIRSTPATH_INLINE Fields blend(const Entry<float>* data, Ints entry) const {
    const Fields p = load_fields(data, entry);
    if (!is_oriented_) return p;
    const Fields q = load_fields(data + 1, entry);
    return {p.a + turn_ * (q.a - p.a), p.b + turn_ * (q.b - p.b), p.c + turn_ * (q.c - p.c),
            p.d + turn_ * (q.d - p.d)};
  }

  const RangeTable* table_;
  bool is_oriented_;
  FloatPlace along_;
  Floats turn_;
  Ints slice_;
};

/// The paper's law of the angle g off the direct path, given a bias b and so a length s: it goes as
/// 1 / sqrt(b^2 + 4 s d sin^2(g / 2)), whose integral is an arithmetic-geometric mean. The noise of
/// the angle blunts the peak as a larger bias would.
FIRSTPATH_INLINE Floats reflected_angle(Floats bias, Floats distance, Floats turn,
                                        float angle_std) {
  const Floats share = min(bias / distance, 1e4f), span = 1 + share;  // in units of the distance
  const Floats peak = share * share + span * (angle_std * angle_std);
  Floats high = sqrt(peak + 4 * span), low = sqrt(peak);
  for (int step = 0; step < (angle_std < 0.02f ? 4 : 3); ++step) {
    const Floats mean = 0.5f * (high + low);
    low = sqrt(high * low);
    high = mean;
  }
  const Floats chord_squared = turn * turn / (1 + 0.25f * turn * turn);
  return (high + low) * (0.5f / kTwoPi) / sqrt(peak + span * chord_squared);
}

/// A range's error, as the table of level links sees it. Heights are as in `raised_surface`.
struct Excess {
  Floats bias;         // the error, softened to stay positive
  Floats v;            // in the plan, and in deviations
  Floats slope, held;  // of the plan's length by the range, and that within 1 to 2
};

template <class Terms>
FIRSTPATH_INLINE Excess excess_of(const Terms& terms, const Receivers& at) {
  const float noise = terms.anchor.noise;
  const Floats e = terms.error(at, at.straight), root = sqrt(e * e + 2 * noise * noise);
  const Floats x = select(e > 0, 0.5f * (root + e), noise * noise / (root - e));
  if (!any(at.height_squared > 0)) return {x, e * terms.inverse_noise, floats(1), floats(1)};
  const Floats stretch = x * (x + 2 * at.straight);
  const Floats plan = sqrt(at.distance * at.distance + stretch);
  const Floats slope = (at.straight + x) / plan, held = clamp(slope, 1, 2);
  const Floats error = stretch / ((plan + at.distance) * held) + (e - x);
  return {x, error * terms.inverse_noise, slope, held};
}

FIRSTPATH_INLINE Floats log_reflected(const RangeTable& table, const TablePlace& place,
                                      const Excess& excess) {
  const Floats v = excess.v, widening = excess.held - 1;
  const Floats plain = place.surface(table.convolved, v);
  if (!any(widening * 30 > 1e-3f * (30 + max(v, 0) * v))) return plain;  // the noise hardly matters
  return plain + widening * 2.41421356f * (place.surface(table.convolved_noisier, v) - plain);
}

template <class Terms>
FIRSTPATH_INLINE Floats angle_given(const Terms& terms, const Receivers& at, Floats bias) {
  if (!Terms::has_angle) return floats(1);
  const Floats turn = terms.turn(at.x, at.y, at.distance, at.distance);
  return reflected_angle(bias, at.distance, turn, terms.anchor.angle_std);
}

/// The density of a reflection's angle alone: the mean over biases an octave apart.
template <class Terms>
FIRSTPATH_INLINE Floats angle_alone(const Terms& terms, const RangeTable& table,
                                    const TablePlace& place, const Receivers& at) {
  Floats sum{}, total = floats(1e-30f), bias = (at.distance + 10 * terms.anchor.noise) * 0x1p-9f;
  for (int k = 0; k < 17; ++k, bias *= 2) {
    const Floats weight = bias * exp(place.surface(table.convolved, bias * terms.inverse_noise));
    sum += weight * angle_given(terms, at, bias);
    total += weight;
  }
  return sum / total;
}

/// Where nothing is reflected: the path is known to be clear, or all that is blocked gets through.
template <class Terms>
FIRSTPATH_INLINE Floats direct_density(const Terms& terms, const Receivers& at) {
  const SightView& sight = terms.anchor.sight;
  const float los = terms.heard.los;
  const Floats e = terms.error(at, at.straight);
  if (los == 1) return terms.with_outliers(terms.direct(at, e, floats(1), Floats{}), e);
  constexpr float kOffset = SightView::kOffset;
  const Ints key =
      (as<Ints>(at.distance + kOffset) - as<std::int32_t>(kOffset)) >> SightView::kKeyShift;
  const Fields line = load_fields(sight.lines, key < sight.last ? key : sight.last + Ints{});
  const Floats clear = los == 0 ? Floats{} : exp(min(line.a + line.b * at.distance, 0));
  return terms.with_outliers(terms.direct(at, e, clear, max(1 - clear, 0)), e);
}

/// From the logs of the shares of clear and of reflected paths, and the latter's density.
template <class Terms>
FIRSTPATH_INLINE Floats mixed_density(const Terms& terms, const TablePlace& place,
                                      const Receivers& at, Pair shares, Floats reflected) {
  const StatisticalView& view = *terms.anchor.statistics;
  const float los = terms.heard.los, t = terms.anchor.penetration;
  Floats clear = exp(min(shares.first, 0)), bounced = exp(min(shares.second, 0)), through{};
  if (t > 0) {
    const Pair log_heard = place.at(view.shares, Ints{} + std::int32_t{kHeardColumn});
    const Floats beyond = max(at.distance - float(view.table->farthest), 0);
    const Floats heard = exp(min(log_heard.first + log_heard.second * beyond, 0));
    clear *= heard;
    bounced *= heard * (1 - t);
    through = t * max(1 - clear, 1e-7f);
  }
  if (los == 0) clear = Floats{};
  if (los == 0 || t > 0) {
    const Floats scale = 1 / (clear + bounced + through);
    clear *= scale, bounced *= scale, through *= scale;
  }
  const Floats e = terms.error(at, at.straight);
  return terms.with_outliers(terms.direct(at, e, clear, through) + bounced * reflected, e);
}

/// All vectors take each step in turn: short chains of dependent work overlap in the processor.
template <std::size_t kSize, class Terms>
FIRSTPATH_INLINE void multiply_statistical(const Terms& terms, const Receivers (&at)[kSize],
                                           std::size_t count, Product* products) {
  const auto each = [&](auto step) __attribute__((always_inline)) {
    for (std::size_t k = 0; k < count; ++k) step(k);
  };
  if (terms.heard.los == 1 || !terms.anchor.statistics) {
    return each([&](auto k) { products[k].multiply(direct_density(terms, at[k])); });
  }
  const StatisticalView view = *terms.anchor.statistics;  // copies, which no store can change
  const RangeTable table = *view.table;
  TablePlace places[kSize];
  Pair shares[kSize];
  Floats reflected[kSize];
  each([&](auto k) { places[k] = {view, at[k]}; });
  each([&](auto k) { shares[k] = places[k].at(view.shares, Ints{} + std::int32_t{kShareColumn}); });
  if (Terms::has_range) {
    Excess excess[kSize];
    each([&](auto k) { excess[k] = excess_of(terms, at[k]); });
    each([&](auto k) { reflected[k] = log_reflected(table, places[k], excess[k]); });
    each([&](auto k) {
      reflected[k] =
          excess[k].slope * exp(min(reflected[k], 30)) * angle_given(terms, at[k], excess[k].bias);
    });
  } else {
    each([&](auto k) { reflected[k] = angle_alone(terms, table, places[k], at[k]); });
  }
  each([&](auto k) {
    products[k].multiply(mixed_density(terms, places[k], at[k], shares[k], reflected[k]));
  });
}

}  // namespace
}  // namespace firstpath
