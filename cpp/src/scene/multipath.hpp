// Specular paths of two bounces and more. Beams find which walls can follow each other, and the
// method of images then gives each path, which is checked leg by leg.
#pragma once

#include <array>
#include <vector>

#include "firstpath/scene.hpp"
#include "scene/beam_walker.hpp"

namespace firstpath {

/// Traces links one after another, on one thread. Both ends of each must be outdoors.
class MultipathTracer {
 public:
  MultipathTracer(const WallGrid& grid, int bounces);

  /// The shortest path, or `known` if none is shorter.
  Path shortest(Point base, Point mobile, const Path& known);
  /// In no order.
  std::vector<Path> all(Point base, Point mobile, bool los);

 private:
  using Points = std::array<Point, Scene::kMaxBounces>;
  struct Found {
    Path path;
    Points points;
  };

  void search(Point base, Point mobile);
  void follow(const Beam& beam, int depth);
  void check(int bounces);

  const WallGrid& grid_;
  int bounces_;
  BeamWalker walker_;
  std::array<Segment, Scene::kMaxBounces> walls_;
  Points sources_;  // of the beam that meets each of those walls
  Point mobile_;
  double longest_ = kInf;
  bool keeps_all_ = false;
  std::vector<Found> found_;
};

}  // namespace firstpath
