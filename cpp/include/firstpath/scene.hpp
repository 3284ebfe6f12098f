// Line of sight and specular paths among given buildings.
//
// A building includes its outline: a ray that touches a corner or runs along a wall is blocked, and
// an end on a wall is indoors, where nothing arrives. Buildings may touch and overlap.
//
// What takes a Point works in the plane, where walls are endless. What takes a Point3 knows their
// heights. Roofs are flat and block a ray, but only walls reflect it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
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

/// A place, and its height above level ground.
struct Point3 {
  double x = 0, y = 0, z = 0;
};

/// A specular path of any number of bounces. The arrival's `point` and `aoa` are the last one's.
struct Path {
  Arrival arrival;
  int bounces = 0;  ///< 0 where there is no path
  /// The angle at which the mobile sees the last bounce, above the horizontal.
  double elevation = std::numeric_limits<double>::quiet_NaN();
};

class SceneParts;

/// Immutable, cheap to copy and safe to share between threads. Bad values throw
/// std::invalid_argument.
class Scene {
 public:
  static constexpr int kMaxBounces = 5;

  /// Simple polygons in either winding, one after another: polygon i has `sizes[i]` vertices.
  Scene(std::span<const Point> vertices, std::span<const std::size_t> sizes);
  /// With a height for each polygon. An infinite one is endless. A NaN becomes the median of the
  /// eight nearest finite ones, or endless if there is none.
  Scene(std::span<const Point> vertices, std::span<const std::size_t> sizes,
        std::span<const double> heights);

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

  /// Whether any building has a finite height.
  bool has_heights() const;
  /// The height of the tallest building at a point: 0 on open ground and in a courtyard.
  double roof_height(Point point) const;
  /// Whether a point is in a building, or on a wall or a roof.
  bool contains_3d(Point3 point) const;

  /// `shortest_paths` and `paths` in three dimensions: lengths are along the slope, and `aoa` and
  /// `point` are as seen from above.
  void shortest_paths_3d(std::span<const Point3> bases, std::span<const Point3> mobiles,
                         int bounces, std::span<Path> out, unsigned workers = 0) const;
  std::vector<Path> paths_3d(Point3 base, Point3 mobile, int bounces) const;

  /// Whether they are copies of one scene. Scenes that were made apart differ.
  friend bool operator==(const Scene&, const Scene&) = default;

  /// For the library's own use.
  explicit Scene(std::shared_ptr<const SceneParts> parts);
  const SceneParts& parts() const { return *parts_; }

 private:
  std::shared_ptr<const SceneParts> parts_;
};

/// The squares of one random city that reach into `bounds`. A mixture draws one of its models.
Scene sample_scene(const ModelMixture& city, const Bounds& bounds, std::uint64_t seed);

}  // namespace firstpath
