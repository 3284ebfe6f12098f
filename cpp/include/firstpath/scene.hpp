// Line of sight and specular paths among given buildings.
//
// A building includes its outline: a ray that touches a corner or runs along a wall is blocked, and
// an end on a wall is indoors, where nothing arrives. Buildings may touch and overlap.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "firstpath/arrival.hpp"
#include "firstpath/geometry.hpp"
#include "firstpath/model.hpp"

namespace firstpath {

struct Bounds {
  double xmin, ymin, xmax, ymax;
};

/// A specular path of any number of bounces. The arrival's `point` and `aoa` are the last one's.
struct Path {
  Arrival arrival;
  int bounces = 0;  ///< 0 where there is no path
};

class WallGrid;

/// Immutable, cheap to copy and safe to share between threads. Bad values throw
/// std::invalid_argument.
class Scene {
 public:
  static constexpr int kMaxBounces = 5;

  /// Simple polygons in either winding, one after another: polygon i has `sizes[i]` vertices.
  Scene(std::span<const Point> vertices, std::span<const std::size_t> sizes);

  /// The three lists have one entry for each square; orientations are in radians.
  static Scene from_squares(std::span<const Point> centers, std::span<const double> widths,
                            std::span<const double> orientations);

  /// The number of polygons.
  std::size_t size() const;
  /// The vertices of one, counter-clockwise and without repeats.
  std::span<const Point> polygon(std::size_t index) const;
  /// NaN if the scene is empty.
  Bounds bounds() const;

  /// Whether a point is in a building or on its outline.
  bool contains(Point point) const;

  /// The first reflection, whether or not the direct path is clear. A NaN end gives NaN lengths.
  Arrival trace(Point base, Point mobile) const;
  /// The same for many links, on up to `workers` threads (0: all that the process may use).
  void trace(std::span<const Point> bases, std::span<const Point> mobiles, std::span<Arrival> out,
             unsigned workers = 0) const;
  /// Every visible reflection, in order of arrival.
  std::vector<Arrival> reflections(Point base, Point mobile) const;

  /// Each link's shortest path of one to `bounces` reflections, as `trace` gives those of one.
  void shortest_paths(std::span<const Point> bases, std::span<const Point> mobiles, int bounces,
                      std::span<Path> out, unsigned workers = 0) const;
  /// Every path of one to `bounces` reflections, in order of arrival.
  std::vector<Path> paths(Point base, Point mobile, int bounces) const;

 private:
  std::shared_ptr<const WallGrid> grid_;
};

/// The squares of one random city that reach into `bounds`. A mixture draws one of its models.
Scene sample_scene(const ModelMixture& city, const Bounds& bounds, std::uint64_t seed);

}  // namespace firstpath
