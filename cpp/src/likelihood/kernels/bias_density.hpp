// The bias's density on links of uniform orientations and no longest path, in single precision.
// That adds under 1e-4 to its logarithm, which is far less than the table's own error.
#pragma once

#include "likelihood/kernels/range_spline.hpp"
#include "likelihood/links/bias_table.hpp"

namespace firstpath {
namespace {

/// For positive normal x.
FIRSTPATH_INLINE Floats log(Floats x) {
  Product parts;
  parts.multiply(x);
  return parts.log_mantissa() + 0.693147181f * to_floats(parts.exponent);
}

struct DensityWork {
  using Link = Place<Floats, false>;
  Link place;
  Floats x, z, y, slope;
  Ints is_sound;  // where single precision will do
  Link::Blend summary;
  ErrorCell<Floats> cell;
  Link::CellEnds ends;

  FIRSTPATH_INLINE void start(const SingleBiasTable& table, const BiasBlock& block, std::size_t i) {
    const auto floats_at = [&](const double* values) __attribute__((always_inline)) {
      constexpr std::size_t kAhead = kStaged * kFloatLanes;  // long arrays come from far memory
      __builtin_prefetch(values + i + kAhead), __builtin_prefetch(values + i + kAhead + kLanes);
      const std::size_t second = i + kLanes < block.size ? i + kLanes : i;
      return narrowed(load_some(values + i, block.size - i),
                      load_some(values + second, block.size - second));
    };
    const Floats distance = floats_at(block.distance), slant = floats_at(block.slant);
    x = floats_at(block.x);
    is_sound = (x > 1e-9f) & (x < 1e9f) & (distance + slant == distance + slant);
    place.find_distance(table.axes, distance);
  }
};

/// Fills whole vectors. Returns whether it left any NaN: that stands for an argument that is odd or
/// in a far tail, and for a slope so low that its digits have cancelled.
bool single_log_densities(const BiasTable& shared, const BiasBlock& block, double* out) {
  constexpr float kHighest = 2.5f, kLeastSlope = 0.05f;  // the first leaves a tail of 5e-6
  const BiasTable table = shared;                        // a copy, which no store can change
  const SingleBiasTable single = *table.single;
  DensityWork work[kStaged];
  Ints is_left{};
  for (std::size_t i = 0; i < block.size;) {
    std::size_t count = 0;
    for (; count < kStaged && i < block.size; i += kFloatLanes)
      work[count++].start(single, block, i);
    const auto each = staging(work, count);
    each([&](auto& w) { w.place.find_weights(single.axes); });
    each([&](auto& w) { w.place.fetch(single.centres, 0, w.summary); });
    each([&](auto& w) { w.z = log(w.x); });
    each([&](auto& w) { w.cell = {table.hazard_axis, w.z - w.place.sums(w.summary).first}; });
    each([&](auto& w) { w.place.fetch(table.hazard, w.cell, w.ends); });
    each([&](auto& w) {
      const Four<Floats> ends = w.place.values(w.ends);
      w.y = w.cell.interpolate(ends), w.slope = w.cell.slope(ends);
    });
    each([&](auto& w) {
      const Ints is_sound = w.is_sound & (w.y < kHighest) & (w.slope > kLeastSlope);
      const Floats result = (w.y - w.z) + log(w.slope) - exp(min(w.y, kHighest));
      using Wide [[gnu::vector_size(8 * kFloatLanes)]] = double;
      store(out, __builtin_convertvector(select(is_sound, result, floats(kNotANumber)), Wide));
      out += kFloatLanes, is_left |= ~is_sound;
    });
  }
  return any(is_left);
}

}  // namespace
}  // namespace firstpath
