// The density without a map: a RangeTable, interpolated in single precision.
#pragma once

#include "likelihood/kernels/range_lookup.hpp"
#include "measurement/kernels/terms.hpp"

namespace firstpath {
namespace {

/// The paper's law of the angle g off the direct path, given a bias b and so a length s: it goes as
/// 1 / sqrt(b^2 + 4 s d sin^2(g / 2)), whose integral is an arithmetic-geometric mean. The noise of
/// the angle blunts the peak as a larger bias would.
template <class T>
FIRSTPATH_INLINE T reflected_angle(T bias, T distance, T turn, float angle_std) {
  const T share = min(bias / distance, 1e4f), span = 1 + share;  // in units of the distance
  const T peak = square(share) + span * (angle_std * angle_std);
  T high = sqrt(peak + 4 * span), low = sqrt(peak);
  for (int step = 0; step < (angle_std < 0.02f ? 4 : 3); ++step) {
    const T mean = 0.5f * (high + low);
    low = sqrt(high * low);
    high = mean;
  }
  const T chord_squared = square(turn) / (1 + 0.25f * square(turn));
  return (high + low) * (0.5f / kTwoPi) / sqrt(peak + span * chord_squared);
}

template <class Terms, class T>
FIRSTPATH_INLINE T angle_given(const Terms& terms, const ReceiversOf<T>& at, T bias) {
  if (!Terms::has_angle) return floats(1);
  const T turn = terms.turn(at.x, at.y, at.distance, at.distance);
  return reflected_angle(bias, at.distance, turn, terms.anchor.angle_std);
}

/// The density of a reflection's angle alone: the mean over biases an octave apart.
template <class Terms, class T>
FIRSTPATH_INLINE T angle_alone(const Terms& terms, const auto& place, const ReceiversOf<T>& at) {
  const RangeTable& table = *terms.anchor.statistics->table;
  T sum{}, total = floats(1e-30f), bias = (at.distance + 10 * terms.anchor.noise) * 0x1p-9f;
  for (int k = 0; k < 17; ++k, bias *= 2) {
    const T v = bias * terms.inverse_noise;
    const T weight = bias * exp(place.surface(table.convolved, table.errors, v));
    sum += weight * angle_given(terms, at, bias);
    total += weight;
  }
  return sum / total;
}

/// Where nothing is reflected: the path is known to be clear, or all that is blocked gets through.
template <class Terms, class T>
FIRSTPATH_INLINE T direct_density(const Terms& terms, const ReceiversOf<T>& at) {
  const SightView& sight = terms.anchor.sight;
  const float los = terms.heard.los;
  const T e = terms.error(at, at.straight);
  if (los == 1) return terms.with_outliers(terms.direct(at, e, floats(1), Floats{}), e);
  constexpr float kOffset = SightView::kOffset;
  const Ints key = (as<Ints>(value_of(at.distance) + kOffset) - as<std::int32_t>(kOffset)) >>
                   SightView::kKeyShift;
  const Fields line = load_fields(sight.lines, key < sight.last ? key : sight.last + Ints{});
  const T clear = los == 0 ? T{} : exp(min(line.a + line.b * at.distance, 0));
  return terms.with_outliers(terms.direct(at, e, clear, max(1 - clear, 0)), e);
}

/// From a link's shares of clear and of reflected paths, and the latter's density.
template <class Terms, class T>
FIRSTPATH_INLINE T mixed_density(const Terms& terms, const auto& link, const ReceiversOf<T>& at,
                                 T reflected) {
  const float los = terms.heard.los, t = terms.anchor.penetration;
  T clear = exp(min(link.shares.first, 0)), bounced = exp(min(link.shares.second, 0));
  T through{};
  if (t > 0) {
    const T heard = exp(min(link.place.log_heard(terms.anchor.statistics->links, at.distance), 0));
    clear *= heard;
    bounced *= heard * (1 - t);
    through = t * max(1 - clear, 1e-7f);
  }
  if (los == 0) clear = Floats{};
  if (los == 0 || t > 0) {
    const T scale = 1 / (clear + bounced + through);
    clear *= scale, bounced *= scale, through *= scale;
  }
  const T e = link.error;
  return terms.with_outliers(terms.direct(at, e, clear, through) + bounced * reflected, e);
}

/// One copy serves every kind of term.
template <class Link>
[[gnu::noinline]] void look_up(const StatisticalView& view, Link* links, std::size_t count,
                               bool has_height) {
  look_up(RangeTable(*view.table), LinkGrid<float>(view.links), links, count, has_height);
}

/// Not inlined, so that the links of both kinds of table are never on the stack together.
template <bool Oriented, class Terms, class T>
[[gnu::noinline]] void multiply_tabulated(const Terms terms, const ReceiversOf<T>* at,
                                          std::size_t count, auto* products) {
  Lookup<T, Oriented> links[kStaged];
  Ints is_raised{};
  for (std::size_t k = 0; k < count; ++k) {
    auto& link = links[k];
    link.distance = at[k].distance, link.straight = at[k].straight;
    link.error = Terms::has_range ? terms.error(at[k], at[k].straight) : T{};
    if (Oriented) link.slant = slant_of(at[k].x, at[k].y);
    is_raised |= link.is_raised = at[k].height_squared > 0;
  }
  const bool has_height = Terms::has_range && any(is_raised);
  look_up(*terms.anchor.statistics, links, count, has_height);
  T reflected[kStaged];
  for (std::size_t k = 0; k < count; ++k) {
    const auto& link = links[k];
    if constexpr (Terms::has_range) {
      reflected[k] = exp(min(link.convolved, 30)) *
                     angle_given(terms, at[k], link.likely_bias(link.error, terms.anchor.noise));
      if (has_height) reflected[k] *= link.slope;
    } else {
      reflected[k] = angle_alone(terms, link.place, at[k]);
    }
  }
  for (std::size_t k = 0; k < count; ++k) {
    products[k].multiply(mixed_density(terms, links[k], at[k], reflected[k]));
  }
}

template <std::size_t kSize, class Terms, class T>
FIRSTPATH_INLINE void multiply_statistical(const Terms& terms, const ReceiversOf<T> (&at)[kSize],
                                           std::size_t count, auto* products) {
  const StatisticalView* view = terms.anchor.statistics;
  if (terms.heard.los == 1 || !view) {
    for (std::size_t k = 0; k < count; ++k) products[k].multiply(direct_density(terms, at[k]));
    return;
  }
  for (std::size_t k = 0; k < count; k += kStaged) {
    const std::size_t size = count - k < kStaged ? count - k : kStaged;
    if (view->links.axes.is_oriented()) {
      multiply_tabulated<true>(terms, at + k, size, products + k);
    } else {
      multiply_tabulated<false>(terms, at + k, size, products + k);
    }
  }
}

}  // namespace
}  // namespace firstpath
