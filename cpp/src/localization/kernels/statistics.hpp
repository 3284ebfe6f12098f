// The density without a map: a RangeTable, interpolated in single precision.
#pragma once

#include "localization/kernels/terms.hpp"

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
  FIRSTPATH_INLINE TablePlace(const StatisticalView& view, const Receivers& at, bool is_oriented)
      : table_(*view.table), is_oriented_(is_oriented) {
    const auto nearest = static_cast<float>(table_.nearest);
    const Floats d = clamp(at.distance, nearest, static_cast<float>(table_.farthest));
    const Ints key = (as<Ints>(d) - as<std::int32_t>(nearest)) >> StatisticalView::kKeyShift;
    along_ = FloatPlace(view.distances, view.distance_by_key, key, d);
    if (!is_oriented) return;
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
    const Floats held = clamp(v, kInset * float(table_.lowest_v), kInset * float(table_.highest_v));
    const int shift = 23 - table_.octave_bits;
    const Ints is_negative = held < 0, bits = as<Ints>(abs(held) + kOffset), cell = bits >> shift;
    const Ints width = (bits & 0x7F800000) - (table_.octave_bits << 23);
    const Floats outward =
        (as<Floats>(bits) - as<Floats>(cell << shift)) * as<Floats>(0x7F000000 - width);
    const Ints column =
        ((cell - (as<std::int32_t>(kOffset) >> shift)) ^ is_negative) + table_.zero_node;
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

  const RangeTable& table_;
  bool is_oriented_;
  FloatPlace along_;
  Floats turn_{};
  Ints slice_{};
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

/// The density of a reflection's range and angle. Heights are as in `raised_surface`.
template <class Terms>
FIRSTPATH_INLINE Floats reflected(const Terms& terms, const TablePlace& place, const Receivers& at,
                                  Floats e) {
  const RangeTable& table = *terms.anchor.statistics->table;
  const float noise = terms.anchor.noise, angle_std = terms.anchor.angle_std;
  const Floats turn = Terms::has_angle ? terms.turn(at.x, at.y, at.distance, at.distance) : e;
  if (!Terms::has_range) {  // the mean over biases an octave apart
    Floats sum{}, total = floats(1e-30f), bias = (at.distance + 10 * noise) * 0x1p-9f;
    for (int k = 0; k < 17; ++k, bias *= 2) {
      const Floats weight = bias * exp(place.surface(table.convolved, bias * terms.inverse_noise));
      sum += weight * reflected_angle(bias, at.distance, turn, angle_std);
      total += weight;
    }
    return sum / total;
  }
  const Floats root = sqrt(e * e + 2 * noise * noise);
  const Floats x = select(e > 0, 0.5f * (root + e), noise * noise / (root - e));
  Floats density;
  if (any(at.height_squared > 0)) {
    const Floats stretch = x * (x + 2 * at.straight);
    const Floats plan = sqrt(at.distance * at.distance + stretch);
    const Floats slope = (at.straight + x) / plan, held = clamp(slope, 1, 2);
    const Floats v = (stretch / ((plan + at.distance) * held) + (e - x)) * terms.inverse_noise;
    Floats log_density = place.surface(table.convolved, v);
    if (any((held - 1) * 30 > 1e-3f * (30 + max(v, 0) * v))) {  // else the noise hardly matters
      log_density +=
          (held - 1) * 2.41421356f * (place.surface(table.convolved_noisier, v) - log_density);
    }
    density = slope * exp(min(log_density, 30));
  } else {
    density = exp(min(place.surface(table.convolved, e * terms.inverse_noise), 30));
  }
  return Terms::has_angle ? density * reflected_angle(x, at.distance, turn, angle_std) : density;
}

template <class Terms>
FIRSTPATH_INLINE Floats statistical_density(const Terms& terms, const Receivers& at) {
  const AnchorView& anchor = terms.anchor;
  const float los = terms.heard.los, t = anchor.penetration;
  const Floats e = terms.error(at, at.straight);
  if (los == 1) return terms.with_outliers(terms.direct(at, e, floats(1), Floats{}), e);
  if (!anchor.statistics) {
    constexpr float kOffset = SightView::kOffset;
    const Ints key =
        (as<Ints>(at.distance + kOffset) - as<std::int32_t>(kOffset)) >> SightView::kKeyShift;
    const Fields line =
        load_fields(anchor.sight.lines, key < anchor.sight.last ? key : anchor.sight.last + Ints{});
    const Floats clear = los == 0 ? Floats{} : exp(min(line.a + line.b * at.distance, 0));
    return terms.with_outliers(terms.direct(at, e, clear, max(1 - clear, 0)), e);
  }

  const StatisticalView& view = *anchor.statistics;
  const TablePlace place(view, at, view.slants);
  const Pair shares = place.at(view.shares, Ints{} + std::int32_t{kShareColumn});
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
  return terms.with_outliers(
      terms.direct(at, e, clear, through) + bounced * reflected(terms, place, at, e), e);
}

}  // namespace
}  // namespace firstpath
