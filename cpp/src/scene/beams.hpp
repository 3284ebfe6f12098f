// Beams: fans of rays from one source, which walls cut into wedges. No ray is sampled.
//
// A beam is worked in the frame of the axis nearest to it, with its source at the origin. There a
// ray is a slope t, and a line is an inverse depth 1/x that is linear in t. What the beam lights is
// the upper envelope of the walls' inverse depths.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "scene/wall_grid.hpp"

namespace firstpath {

inline constexpr WallId kNoWall = ~WallId{0};

/// A line, as 1/x at each slope.
struct InverseDepth {
  double ahead = 0, by_slope = 0;

  /// The line through two points of the beam's frame.
  static InverseDepth through(Point from, Point to) {
    const double scale = 1 / cross(from, to - from);
    return {(to.y - from.y) * scale, (from.x - to.x) * scale};
  }
  double at(double slope) const { return ahead + by_slope * slope; }
};

/// The rays of a beam that end on one wall, or on none.
struct Wedge {
  double low, high;  ///< slopes
  InverseDepth end;
  WallId wall = kNoWall;

  /// How far from the source the ray of a slope ends.
  double length(double slope) const { return std::sqrt(1 + slope * slope) / end.at(slope); }
  /// The least and the most of that. The least is at an edge, or square to the wall.
  double nearest() const {
    const double square = end.ahead > 0 ? std::clamp(end.by_slope / end.ahead, low, high) : low;
    return std::min(length(square), length(high));
  }
  double farthest() const { return std::max(length(low), length(high)); }
};

/// Whether a wall stops a beam, given the wedge that it would stop alone. If empty, all do.
using WallFilter = std::function<bool(const Wedge&)>;

class Beam {
 public:
  /// The widest that a beam may be, in radians. Its slopes then stay below 4.
  static constexpr double kWidest = 1;

  /// The rays from the direction `right` counter-clockwise to `left`. They start at the source, or
  /// where they leave `mirror`.
  Beam(Point source, Point right, Point left, std::optional<Segment> mirror = {});

  /// Beams that fill the circle.
  static std::array<Beam, 8> around(Point source);

  /// What a wedge's wall sends on.
  Beam reflected(const Wedge& wedge, const Segment& wall) const;
  /// A wedge's rays as they go on over its wall. They meet that again unless a filter leaves it
  /// out, and so they miss no other wall that stands in the same place.
  Beam beyond(const Wedge& wedge) const;

  Point source() const { return source_; }
  /// The frame's x axis: one of (1, 0), (0, 1), (-1, 0) and (0, -1).
  Point axis() const { return axis_; }
  double low() const { return low_; }
  double high() const { return high_; }
  /// No wall before this depth is in its way.
  double near() const { return near_; }
  const std::optional<Segment>& mirror() const { return mirror_; }

  Point in_frame(Point p) const { return rotate(p - source_, {axis_.x, -axis_.y}); }
  /// Not of unit length.
  Point direction(double slope) const { return rotate({1, slope}, axis_); }
  /// Whether a point is between the edges, to within rounding.
  bool faces(Point p) const;

 private:
  void start_at(InverseDepth line);

  Point source_, axis_;
  double low_, high_, near_ = 0;
  std::optional<Segment> mirror_;
};

/// Casts beams one after another, on one thread.
class BeamCaster {
 public:
  explicit BeamCaster(const WallGrid& grid) : grid_(grid) {}

  /// The beam's wedges by ascending slope, valid until the next call. Those with no wall end at
  /// least `range` from the source.
  std::span<const Wedge> cast(const Beam& beam, double range, const WallFilter& counts = {});

  /// How many cells and wedges it has looked at so far, for a caller with a budget.
  std::size_t work() const { return work_; }

 private:
  void add(const Beam& beam, WallId id, const WallFilter& counts);
  void raise(const Wedge& candidate);

  const WallGrid& grid_;
  std::vector<Wedge> wedges_, pieces_;
  std::vector<WallId> met_;
  std::size_t work_ = 0;
};

}  // namespace firstpath
