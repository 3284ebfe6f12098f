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

template <class... Record>
FIRSTPATH_INLINE void prefetch(const Ints& index, const Record*... records) {
  const Spilled<Floats> at(as<Words>(index));
  for (int lane = 0; lane < kFloatLanes; ++lane) (__builtin_prefetch(records + at[lane]), ...);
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
/// background is worked out meanwhile. Then only the paths near the range are read.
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
  // A term this many deviations from the range is lost beside the outliers' density.
  constexpr float kDeviations = Terms::has_angle ? 7 : 6;
  const bool may_skip = Terms::has_range && !terms.weighing.is_explained_only;
  const float noise = terms.anchor.noise, slack = terms.weighing.range_slack;
  const float too_far =
      kDeviations * (noise + paths.scale.greatest_deviation) + paths.scale.earliest + slack;
  constexpr float kCompact = 40;  // cells: those of a cloud so narrow soon are in the cache
  const Floats x = value_of(at[0].x), y = value_of(at[0].y);
  const bool is_scattered =
      any((abs(x - x[0]) + abs(y - y[0])) * paths.raster.per_metre > kCompact);
  Ints numbers[kSize];
#pragma GCC unroll 1
  for (std::size_t k = 0; k < count; ++k) {
    numbers[k] =
        cells::place_of(paths, value_of(at[k].x), value_of(at[k].y), value_of(at[k].height));
    // No path is shorter than the straight line, and the first place is out of reach.
    if (may_skip) numbers[k] &= value_of(at[k].straight) - at[k].range < too_far;
    if (is_scattered) prefetch(numbers[k], paths.cell_numbers);
  }
#pragma GCC unroll 1
  for (std::size_t k = 0; k < count; ++k) {
    numbers[k] = gather(paths.cell_numbers, numbers[k]);
    if (is_scattered) prefetch(numbers[k], paths.cells, paths.lengths);
  }
#pragma GCC unroll 1
  for (std::size_t k = 0; k < count; ++k) backgrounds[k] = background_of(terms, at[k]);
  // The slots of all the vectors make one list, so that no branch hangs on how many each has.
  Words slots[kSize * PathCell::kSlots];
  std::uint8_t owners[kSize * PathCell::kSlots];
  Floats directs[kSize];
  T indirects[kSize];
  std::size_t listed = 0;
  float scale = 1;
#pragma GCC unroll 1
  for (std::size_t k = 0; k < count; ++k) {
    cells::Cell cell(paths, numbers[k], terms.anchor.clutter);
    if (may_skip) {
      cell.keep_near(numbers[k], at[k].range, value_of(at[k].distance), value_of(at[k].height),
                     noise, kDeviations, slack);
    }
#pragma GCC unroll 7
    for (int i = 0; i < PathCell::kSlots; ++i) {
      slots[listed] = cell.slot(i), owners[listed] = std::uint8_t(k);
      listed += cell.has(i);
    }
    directs[k] = cell.direct(), indirects[k] = T{}, backgrounds[k] *= cell.background();
    scale = cell.scale();
  }
#pragma GCC unroll 1
  for (std::size_t i = 0; i < listed; ++i) {
    const ReceiversOf<T>& own = at[owners[i]];
    const auto term =
        path_term(terms, own, cells::path_of(paths, slots[i], 1, own.x, own.y, own.height));
    indirects[owners[i]] += term.scale * exp2(kHalfLog2E * -term.exponent);
  }
#pragma GCC unroll 1
  for (std::size_t k = 0; k < count; ++k) {
    products[k].multiply(mapped_density(terms, at[k], directs[k], 1 - directs[k],
                                        scale * indirects[k], backgrounds[k]));
  }
}

}  // namespace
}  // namespace firstpath
