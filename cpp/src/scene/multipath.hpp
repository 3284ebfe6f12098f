// Specular paths of several bounces, or among walls with heights. Beams find which walls can follow
// each other, and the method of images then gives each path, which is checked leg by leg.
//
// Upright walls do not change a ray's slope. So a path is one of the plane whose height, unfolded,
// runs straight from one end's to the other's. Beams start from the lower end. To pass over a wall
// there, a path must be steep enough, and so short enough: that soon ends a beam.
#pragma once

#include <array>
#include <vector>

#include "firstpath/scene.hpp"
#include "scene/beam_walker.hpp"
#include "scene/buildings.hpp"

namespace firstpath {

/// Traces one link, whose ends must be outdoors. It gives paths as they are seen from above.
class MultipathTracer {
 public:
  /// Among endless walls.
  MultipathTracer(const WallGrid& grid, Point base, Point mobile, int bounces);
  MultipathTracer(const Buildings& buildings, Point3 base, Point3 mobile, int bounces);

  bool has_los() const;
  /// The shortest path of `fewest` to `most` bounces, or `known` if none is shorter.
  Path shortest(int fewest, int most, const Path& known);
  /// Those of `fewest` bounces or more, in no order.
  std::vector<Path> all(int fewest);

 private:
  using Points = std::array<Point, Scene::kMaxBounces>;
  struct Found {
    Path path;
    Points points;
  };
  /// What the walls that a beam has met imply for any path along it.
  struct Limits {
    double shortest, longest;
    double floor;  // it is higher than this from now on
  };

  double top(WallId id) const { return buildings_ ? buildings_->top(id) : kInf; }
  double grazing_length(double height, double distance) const;
  void search(int fewest, int most);
  void follow(const Beam& beam, int depth, const Limits& limits);
  void check(int bounces);
  bool is_clear(const Segment& leg, const Segment& unfolded,
                std::span<const Segment> mirrors) const;

  const WallGrid& grid_;
  const Buildings* buildings_ = nullptr;
  Point base_, mobile_;
  double base_z_ = 0, mobile_z_ = 0;
  int bounces_;
  BeamWalker walker_;

  // The search under way.
  int fewest_ = 1, most_ = 1;
  Point target_;
  std::array<WallId, Scene::kMaxBounces> walls_;  // in the beam's order
  double longest_ = kInf;
  bool keeps_all_ = false;
  std::vector<Found> found_;
};

}  // namespace firstpath
