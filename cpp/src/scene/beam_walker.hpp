// Follows beams from wall to wall: off them, over them and round their corners.
#pragma once

#include <deque>
#include <optional>

#include "scene/beams.hpp"

namespace firstpath {

enum class Edge { low, high };

/// Behind a corner: the directions between the ray that grazes it and the wall that is unlit.
struct Shadow {
  Point corner;
  WallId wall;    ///< the one that starts at the corner
  Point ray;      ///< from the source to the corner
  double sign;    ///< 1 if rays bend counter-clockwise into it, and -1 if clockwise
  double widest;  ///< the most that they can bend, in radians

  Point direction(double bend) const { return 1 / norm(ray) * rotate(ray, unit(sign * bend)); }
  /// The rays that bend by between these angles, which are at most Beam::kWidest apart.
  Beam beam(double least, double most) const;
};

/// One wedge of a beam that is being followed.
class Hit {
 public:
  Hit(const WallGrid& grid, const Beam& beam, std::span<const Wedge> wedges, std::size_t index)
      : grid_(grid), beam_(beam), wedges_(wedges), index_(index) {}

  const Wedge& wedge() const { return wedges_[index_]; }
  bool has_wall() const { return wedge().wall != kNoWall; }

  // The rest need a wall.
  Segment wall() const { return grid_.outlines().wall(wedge().wall); }
  Beam reflected() const { return beam_.reflected(wedge(), wall()); }
  /// There is one if the wall ends at this edge of the wedge, in front of whatever is next.
  std::optional<Shadow> shadow(Edge edge) const;

 private:
  const WallGrid& grid_;
  const Beam& beam_;
  std::span<const Wedge> wedges_;
  std::size_t index_;
};

/// Depth first, on one thread. It polls for interrupts, and is not to be used again after it threw.
class BeamWalker {
 public:
  /// Past `budget` cells and walls, it refuses `bounces`, and offers the `remedy` too.
  BeamWalker(const WallGrid& grid, std::size_t budget, int bounces, const char* remedy)
      : grid_(grid), budget_(budget), bounces_(bounces), remedy_(remedy) {}

  /// Casts a beam as far as `range`, among the walls that count, and calls `visit(hit)` for each
  /// of its wedges by ascending slope. That may follow further beams.
  template <class Visit>
  void follow(const Beam& beam, double range, Visit visit, const WallFilter& counts = {}) {
    const auto wedges = cast(beam, range, counts);
    ++depth_;
    for (std::size_t i = 0; i < wedges.size(); ++i) visit(Hit(grid_, beam, wedges, i));
    --depth_;
  }

  /// For a caller whose own limits are passed.
  [[noreturn]] void give_up() const;

 private:
  std::span<const Wedge> cast(const Beam& beam, double range, const WallFilter& counts);

  const WallGrid& grid_;
  std::size_t budget_;
  int bounces_;
  const char* remedy_;
  std::deque<BeamCaster> casters_;  // one for each depth, which holds its wedges
  std::size_t depth_ = 0, work_ = 0, next_check_ = 0;
};

}  // namespace firstpath
