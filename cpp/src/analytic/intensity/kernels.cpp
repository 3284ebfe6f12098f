// Areas of a path's triangle dilated by a square. They give true blocking.
//
// The triangle has the direct path L0 for its base and the legs L1 and L2 for its sides. The area
// of a set dilated by a square is that of the centres from which the square touches it.
#include "analytic/intensity/kernels.hpp"

#include "simd/vector.hpp"

namespace firstpath {
namespace {

/// How far the reflection point lies beyond both ends, given its coordinate from each.
FIRSTPATH_INLINE Vec overhang(Vec from_base, Vec from_mobile) {
  return max(Vec{}, max(min(from_base, from_mobile), -max(from_base, from_mobile)));
}

TriangleAreas triangle_areas(const Triangle& triangle, const Squares& squares) {
  const auto [d, from_base, from_mobile, h] = triangle;
  const double area = d * h / 2, filling = area > 0 ? 0.5 / area : kInfinity;
  Vec legs_only{}, direct_only{};
  for (std::size_t i = 0; i < squares.orientations; i += kLanes) {
    const Vec slope = load(squares.tangents + i), tangent = abs(slope);
    const Vec c = 1 / sqrt(1 + slope * slope), s = tangent * c, sine = slope * c;

    // All three sides: the filled triangle dilated, area + w extent + w^2, less the centres of
    // squares that fit inside, which form a similar triangle of scale 1 - w extent / (2 area).
    const Vec growth = overhang(from_base * c + h * sine, from_mobile * c + h * sine) +
                       overhang(from_base * sine - h * c, from_mobile * sine - h * c);
    const Vec extent = d * (c + s) + growth;

    // L0 alone: raise a square through it, so that a cap enters the triangle. The cap can slide
    // along L0 by (d h - w blocked) / h, which is linear between the levels at which corners cross:
    // s, c and s + c widths. `left` and `right` are the sides' runs, mirrored to tilt one way.
    const Vec left = select(slope < 0, splat(-from_mobile), splat(from_base));
    const Vec right = select(slope < 0, splat(from_base), splat(-from_mobile));
    const Vec blocked[3] = {
        max(left * s, c * h) + max(right * s, s * tangent * h),
        max(left * c, max(c * h + left * (c - s), (c - (c - s) * tangent) * h)) +
            max(right * c, s * h),
        max(left * (s + c), max(c * h + left * c, (c - s) * h)) +
            max(right * (s + c), max(s * h + right * s, (s - c) * h))};
    const Vec rises[3] = {s, c - s, s};

    Vec wrapped{}, swept{};
    for (std::size_t k = 0; k < squares.sizes; ++k) {
      const double w = squares.widths[k], weight = squares.width_weights[k];
      const Vec fill = extent * (w * filling);
      wrapped +=
          weight * (w * growth + select(fill < 1, w * extent * (1 - 0.5 * fill), splat(area)));

      // Whole trapezia while there is room, and a triangle at the level where it runs out.
      Vec room = splat(2 * area), trapezia{}, last_room{}, last_rise{}, last_drop = splat(1);
      for (int level = 0; level < 3; ++level) {
        const Vec next = min(room, 2 * area - w * blocked[level]);
        const Mask runs_out = (room > 0) & (next <= 0);
        trapezia += select(next > 0, rises[level] * (room + next), Vec{});
        last_room = select(runs_out, room, last_room);
        last_rise = select(runs_out, rises[level], last_rise);
        last_drop = select(runs_out, room - next, last_drop);
        room = next;
      }
      const double per_height = area > 1e-300 ? 1 / h : 0;
      swept +=
          weight * w *
          (trapezia * per_height + last_rise * (last_room * per_height) * (last_room / last_drop));
    }
    const Vec share = load(squares.orientation_weights + i);
    legs_only += share * wrapped;
    direct_only += share * swept;
  }
  TriangleAreas mean{0, 0};
  for (int lane = 0; lane < kLanes; ++lane) {
    mean.legs_only += legs_only[lane];
    mean.direct_only += direct_only[lane] / 2;
  }
  return mean;
}

}  // namespace

const AreaKernels AreaKernels::FIRSTPATH_VARIANT = {firstpath::triangle_areas};

}  // namespace firstpath
