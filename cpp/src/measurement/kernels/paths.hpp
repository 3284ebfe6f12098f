// The density with a map: a term for each path that a cell lists, over a statistical background.
#pragma once

#include "measurement/kernels/statistics.hpp"

namespace firstpath {
namespace {

FIRSTPATH_INLINE Ints index_in(const Raster& raster, const Receivers& at) {
  const auto last = static_cast<float>(raster.side - 1);
  const Ints column = truncated(clamp(at.x * raster.per_metre + raster.anchor_column, 0, last));
  const Ints row = truncated(clamp(at.y * raster.per_metre + raster.anchor_row, 0, last));
  return row * raster.side + column;
}

FIRSTPATH_INLINE Floats decoded(Words root, float step) {
  const Floats value = to_floats(as<Ints>(root)) * step;
  return value * value;
}

template <class Terms>
FIRSTPATH_INLINE typename Terms::Factor path_term(const Terms& terms, const Receivers& at,
                                                  Words slot) {
  const AnchorView& anchor = terms.anchor;
  const Ints path = as<Ints>(slot & ((1u << PathCell::kPathBits) - 1));
  const auto [source_x, source_y, offset, variance] = load_fields(anchor.paths->sources, path);
  Floats x = at.x - source_x, y = at.y - source_y;
  const Floats leg_squared = x * x + y * y, leg = sqrt(leg_squared), plan = leg + offset;
  auto range = terms.normal(terms.error(at, sqrt(plan * plan + at.height_squared)),
                            inverse_sqrt(anchor.noise * anchor.noise + variance));
  typename Terms::Factor angle;
  if (Terms::has_angle) {
    Floats arm_squared = leg_squared;
    if (anchor.has_departure_angles) {
      const auto [cos, sin, flip, unused] = load_fields(anchor.paths->departures, path);
      const Floats ahead = select(flip == 0, leg, x), aside = flip * y;
      x = cos * ahead - sin * aside, y = sin * ahead + cos * aside;
      arm_squared = select(flip == 0, offset * offset, leg_squared);
    }
    // The map's error turns a path by tilting its walls, and by moving its source.
    const Floats tilt = float(1 / (kTiltLength * kTiltLength)) + 1 / (arm_squared + 1e-6f);
    const Floats spread = min(anchor.angle_std * anchor.angle_std + variance * tilt, 1);
    angle = terms.bearing(terms.turn(x, y, leg, leg), inverse_sqrt(spread));
  }
  range.scale *= decoded(slot >> PathCell::kPathBits, PathCell::kWeightStep);
  return range * angle;
}

/// No less than the sum of `path_term` anywhere in a tile.
template <class Terms>
FIRSTPATH_INLINE Floats tile_term(const Terms& terms, const Receivers& at, const Fields& tile) {
  const Floats shortest = sqrt(tile.b * tile.b + at.height_squared);
  const Floats longest = sqrt(tile.c * tile.c + at.height_squared);
  const Floats gap = max(shortest - at.range, at.range - longest);
  const float clock_slack = terms.weighing.range_slack - terms.weighing.position_slack;
  const auto range = terms.normal(max(gap - clock_slack, 0), floats(terms.inverse_noise));
  return tile.a * range.value() * (Terms::has_angle ? kNormalPeak / terms.anchor.angle_std : 1);
}

template <class Record>
FIRSTPATH_INLINE void prefetch(const Record* records, const Ints& index) {
  for (int lane = 0; lane < kFloatLanes; ++lane) __builtin_prefetch(records + index[lane]);
}

/// The paper's density of a reflection, with any angle as likely as another.
template <std::size_t kSize, class Terms>
FIRSTPATH_INLINE void fill_backgrounds(const Terms& terms, const Receivers (&at)[kSize],
                                       std::size_t count, Floats* out) {
  constexpr float kAngle = Terms::has_angle ? 1 / kTwoPi : 1;
  if (!Terms::has_range) {
    for (std::size_t k = 0; k < count; ++k) out[k] = floats(kAngle);
    return;
  }
  const StatisticalView view = *terms.anchor.statistics;
  const RangeTable table = *view.table;
  FloatPlace along[kSize];
  for (std::size_t k = 0; k < count; ++k) along[k] = TablePlace::along(view, at[k]);
  for (std::size_t k = 0; k < count; ++k) {
    const Floats v = terms.error(at[k], at[k].straight) * float(1 / table.noise);
    out[k] = TablePlace(table, along[k]).surface(table.convolved, v);
  }
  for (std::size_t k = 0; k < count; ++k) out[k] = kAngle * exp(min(out[k], 30));
}

/// `number` is that of the receivers' tiles if the terms have any, and otherwise of their cells.
template <class Terms>
FIRSTPATH_INLINE Floats mapped_density(const Terms& terms, const Receivers& at, Ints number,
                                       Floats background) {
  const AnchorView& anchor = terms.anchor;
  const PathView& paths = *anchor.paths;
  const float los = terms.heard.los;
  Words shares;
  Floats indirect{};
  if (const TileLevel* level = terms.heard.tiles; Terms::is_bound && level) {
    const Fields tile = load_fields(level->tiles, number);
    shares = as<Words>(tile.d);
    indirect = tile_term(terms, at, tile);
  } else {
    Words words[1 + PathCell::kSlots];
    store(words, load_fields(paths.cells, number));
    store(words + 4, load_fields(paths.cells, number, 4));
    shares = words[0];
    typename Terms::Factor factors[PathCell::kSlots];  // two short loops overlap better than one
    int used = 0;
    for (; used < PathCell::kSlots && any(words[1 + used] != 0); ++used) {
      factors[used] = path_term(terms, at, words[1 + used]);
    }
    for (int k = 0; k < used; ++k) indirect += factors[k].value();
  }

  const Floats e = terms.error(at, at.straight);
  const Floats clear = decoded(shares & 0xFFFF, PathCell::kShareStep);
  if (los == 1) return terms.with_outliers(terms.direct(at, e, clear, Floats{}), e);
  if (!terms.weighing.is_explained_only) {
    indirect += background * decoded(shares >> 16, PathCell::kShareStep);
  }
  // Only out of reach has the direct path no weight at all.
  const Floats blocked = Terms::is_bound && terms.heard.tiles ? floats(1) : 1 - clear;
  const Floats through = select(clear > 0, anchor.penetration * blocked, Floats{});
  const Floats direct = terms.direct(at, e, los == 0 ? Floats{} : clear, through);
  return terms.with_outliers(direct + (1 - anchor.penetration) * indirect, e);
}

/// A cell is found by two reads that may miss the cache. So each is asked for a pass ahead, and the
/// background is worked out meanwhile.
template <std::size_t kSize, class Terms>
FIRSTPATH_INLINE void multiply_mapped(const Terms& terms, const Receivers (&at)[kSize],
                                      std::size_t count, Product* products) {
  const PathView& paths = *terms.anchor.paths;
  const TileLevel* level = Terms::is_bound ? terms.heard.tiles : nullptr;
  Ints numbers[kSize];
  Floats backgrounds[kSize];
  for (std::size_t k = 0; k < count; ++k) {
    numbers[k] = index_in(level ? level->raster : paths.raster, at[k]);
    if (!level) prefetch(paths.cell_numbers, numbers[k]);
  }
  for (std::size_t k = 0; k < count && !level; ++k) {
    numbers[k] = gather(paths.cell_numbers, numbers[k]);
    prefetch(paths.cells, numbers[k]);
  }
  fill_backgrounds(terms, at, count, backgrounds);
  for (std::size_t k = 0; k < count; ++k) {
    products[k].multiply(mapped_density(terms, at[k], numbers[k], backgrounds[k]));
  }
}

}  // namespace
}  // namespace firstpath
