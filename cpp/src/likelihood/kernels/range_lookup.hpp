// What a RangeTable says of a vector of links and their range errors, in either precision.
#pragma once

#include "likelihood/kernels/range_spline.hpp"

namespace firstpath {
namespace {

/// When the ends differ in height, a bias x in space is b(x) in the plan. Near the likely x that
/// map is linear with slope J, so f * N is J times the plan's density with J times the noise. That
/// is interpolated between the two convolved surfaces.
template <class T, bool Oriented>
struct Lookup {
  using V = ValueOf<T>;
  using S = ScalarOf<V>;
  using Link = Place<T, Oriented>;
  /// Lengths, and errors in deviations, are held within these, so that nothing overflows.
  static constexpr bool kIsSingle = sizeof(S) == 4;
  static constexpr S kLongest = kIsSingle ? 1e15 : 1e140, kEarliest = kIsSingle ? -1e3 : -1e150,
                     kLatest = kIsSingle ? 1e18 : 1e290;

  T distance, slant, straight, error;  // given
  MaskOf<V> is_raised;                 // given, if there are heights

  Link place;
  T convolved;                 // log (f * N), but for J
  typename Link::Pair shares;  // the logs of the direct and reflected shares
  T bias, slope;               // the likely x, and J: set only if there are heights

  T v, stretch, plan;
  ErrorCell<V> cell;
  typename Link::CellEnds ends;
  typename Link::Blend blend;

  FIRSTPATH_INLINE static T deviations(T length, S noise) {
    return clamp(length * (1 / noise), kEarliest, kLatest);
  }
  /// The error, softened to stay positive.
  FIRSTPATH_INLINE static T likely_bias(T error, S noise) {
    const T e = clamp(error, -kLongest, kLongest), root = sqrt(e * e + 2 * noise * noise);
    return select(e > 0, S(0.5) * (root + e), noise * noise / (root - e));
  }
  FIRSTPATH_INLINE void find_plan() {
    stretch = bias * (bias + 2 * straight);
    plan = sqrt(distance * distance + stretch);
    slope = select(is_raised, (straight + bias) / plan, 1 - V{});
  }
  FIRSTPATH_INLINE T plan_error() const {
    const T scaled = stretch / ((plan + distance) * clamp(slope, 1, 2)) + (error - bias);
    return select(is_raised, scaled, error);
  }
  /// The weight of the noisier surface.
  FIRSTPATH_INLINE T widening() const { return (clamp(slope, 1, 2) - 1) * S(2.414213562373095); }
  /// So early, the density is below what an exponential gives in single precision.
  FIRSTPATH_INLINE auto is_too_early() const { return value_of(v) < -13; }
  /// In single precision that surface is left out where it adds less than 1e-3.
  FIRSTPATH_INLINE bool is_widened() const {
    const V late = max(value_of(v), V{});
    return !kIsSingle || any((value_of(widening()) > S(2.4e-3) * (1 + late * late * S(1. / 30))) &
                             ~is_too_early());
  }
};

template <class Work, class S>
FIRSTPATH_INLINE void look_up(const RangeTable& table, const LinkGrid<S>& links, Work* begin,
                              std::size_t count, bool has_height) {
  const auto each = staging(begin, count);
  const S noise = table.noise;
  each([&](auto& w) { w.place.find_distance(links.axes, w.distance); });
  each([&](auto& w) { w.place.find_slant(links.axes, w.slant); });
  if (has_height) {
    each([&](auto& w) { w.bias = w.likely_bias(w.error, noise); });
    each([&](auto& w) { w.find_plan(); });
  }
  each([&](auto& w) { w.v = w.deviations(has_height ? w.plan_error() : w.error, noise); });
  each([&](auto& w) { w.cell = {table.errors, value_of(w.v)}; });
  if (Work::kIsSingle) each([&](auto& w) { w.place.ignore(w.is_too_early()); });
  each([&](auto& w) { w.place.find_weights(links.axes); });
  each([&](auto& w) {
    w.place.fetch(table.convolved, w.cell, w.ends);
    w.place.fetch(links.shares, kShareColumn, w.blend);
  });
  each([&](auto& w) { w.convolved = w.place.surface(w.v, w.cell, w.ends); });
  each([&](auto& w) { w.shares = w.place.sums(w.blend); });
  if (!has_height) return;
  Work* widened[kStaged];
  std::size_t size = 0;
  each([&](auto& w) { widened[size] = &w, size += w.is_widened(); });
  for (std::size_t k = 0; k < size; ++k) {
    Work& w = *widened[k];
    w.place.fetch(table.convolved_noisier, w.cell, w.ends);
  }
  for (std::size_t k = 0; k < size; ++k) {
    Work& w = *widened[k];
    w.convolved += w.widening() * (w.place.surface(w.v, w.cell, w.ends) - w.convolved);
  }
}

}  // namespace
}  // namespace firstpath
