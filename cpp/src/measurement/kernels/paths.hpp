// The density with a map: a term for each path that a cell lists, over a statistical background.
#pragma once

#include "measurement/kernels/background.hpp"
#include "propagation/cell_view.hpp"

namespace firstpath {
namespace {

constexpr float kHalfLog2E = 0.721347520f;

/// The receivers' cells: see cells::Cell. `clutter` is applied, and `penetration` is not.
template <class T>
FIRSTPATH_INLINE cells::Cell cell_of(const AnchorView& anchor, const ReceiversOf<T>& at) {
  return {*anchor.paths, value_of(at.x), value_of(at.y), value_of(at.height), anchor.clutter};
}

/// Their k-th path besides the direct one, while `cell.has(k)`.
template <class T>
FIRSTPATH_INLINE auto path_of(const cells::Cell& cell, int k, const ReceiversOf<T>& at) {
  return cell.path(k, at.x, at.y, at.height);
}

template <class Terms, class T>
FIRSTPATH_INLINE typename Terms::Factor path_term(const Terms& terms, const ReceiversOf<T>& at,
                                                  const cells::Path<T>& path) {
  const AnchorView& anchor = terms.anchor;
  auto range = terms.normal(terms.error(at, path.length),
                            inverse_sqrt(anchor.noise * anchor.noise + path.variance));
  range.scale *= path.weight;
  if (!Terms::has_angle) return range;
  const auto way = anchor.has_departure_angles ? path.departure() : path.arrival();
  // The map's error turns a path by tilting its walls, and by moving its source.
  const T tilt = float(1 / (kTiltLength * kTiltLength)) + 1 / (way.arm_squared + 1e-6f);
  const T spread = min(anchor.angle_std * anchor.angle_std + path.variance * tilt, 1);
  return range * terms.bearing(terms.turn(way.x, way.y, way.norm, way.norm), inverse_sqrt(spread));
}

/// No less than the sum of `path_term` anywhere in a tile.
template <class Terms>
FIRSTPATH_INLINE Floats tile_term(const Terms& terms, const Receivers& at,
                                  const cells::Tile& tile) {
  const Floats shortest = sqrt(tile.shortest * tile.shortest + at.height_squared);
  const Floats longest = sqrt(tile.longest * tile.longest + at.height_squared);
  const Floats gap = max(shortest - at.range, at.range - longest);
  const float clock_slack = terms.weighing.range_slack - terms.weighing.position_slack;
  const auto range = terms.normal(max(gap - clock_slack, 0), floats(terms.inverse_noise));
  return tile.weight * range.value() *
         (Terms::has_angle ? kNormalPeak / terms.anchor.angle_std : 1);
}

template <class Record>
FIRSTPATH_INLINE void prefetch(const Record* records, const Ints& index) {
  for (int lane = 0; lane < kFloatLanes; ++lane) __builtin_prefetch(records + index[lane]);
}

/// From the direct path's weight, the most that is blocked, and the other terms' sums.
template <class Terms, class T>
FIRSTPATH_INLINE T mapped_density(const Terms& terms, const ReceiversOf<T>& at, Floats clear,
                                  Floats blocked, T indirect, T background) {
  const float los = terms.heard.los, penetration = terms.anchor.penetration;
  const T e = terms.error(at, at.straight);
  if (los == 1) return terms.with_outliers(terms.direct(at, e, clear, Floats{}), e);
  if (!terms.weighing.is_explained_only) indirect += background;
  // Only out of reach has the direct path no weight at all.
  const Floats through = select(clear > 0, penetration * blocked, Floats{});
  const T direct = terms.direct(at, e, los == 0 ? Floats{} : clear, through);
  return terms.with_outliers(direct + (1 - penetration) * indirect, e);
}

/// A cell is found by two reads that may miss the cache. So each is asked for a pass ahead, and the
/// background is worked out meanwhile.
template <std::size_t kSize, class Terms, class T>
FIRSTPATH_INLINE void multiply_mapped(const Terms& terms, const ReceiversOf<T> (&at)[kSize],
                                      std::size_t count, auto* products) {
  const PathView& paths = *terms.anchor.paths;
  T backgrounds[kSize];
  if constexpr (Terms::is_bound) {
    if (const TileLevel* level = terms.heard.tiles) {
      for (std::size_t k = 0; k < count; ++k) backgrounds[k] = background_of(terms, at[k]);
      for (std::size_t k = 0; k < count; ++k) {
        const cells::Tile tile(*level, at[k].x, at[k].y, terms.anchor.clutter);
        products[k].multiply(mapped_density(terms, at[k], tile.direct, floats(1),
                                            tile_term(terms, at[k], tile),
                                            backgrounds[k] * tile.background));
      }
      return;
    }
  }
  Ints numbers[kSize];
#pragma GCC unroll 1
  for (std::size_t k = 0; k < count; ++k) {
    numbers[k] =
        cells::place_of(paths, value_of(at[k].x), value_of(at[k].y), value_of(at[k].height));
    prefetch(paths.cell_numbers, numbers[k]);
  }
#pragma GCC unroll 1
  for (std::size_t k = 0; k < count; ++k) {
    numbers[k] = gather(paths.cell_numbers, numbers[k]);
    prefetch(paths.cells, numbers[k]);
  }
#pragma GCC unroll 1
  for (std::size_t k = 0; k < count; ++k) backgrounds[k] = background_of(terms, at[k]);
#pragma GCC unroll 1
  for (std::size_t k = 0; k < count; ++k) {
    const cells::Cell cell(paths, numbers[k], terms.anchor.clutter);
    T indirect{};
    for (int slot = 0; cell.has(slot); ++slot) {
      const auto term = path_term(terms, at[k], path_of(cell, slot, at[k]));
      indirect += term.scale * exp2(kHalfLog2E * -term.exponent);
    }
    products[k].multiply(mapped_density(terms, at[k], cell.direct(), 1 - cell.direct(), indirect,
                                        backgrounds[k] * cell.background()));
  }
}

}  // namespace
}  // namespace firstpath
