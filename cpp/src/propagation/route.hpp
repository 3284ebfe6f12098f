// A route is a row of walls and corners. It gives each place one path, which is heard with a chance
// that follows its loss.
#pragma once

#include <array>

#include "firstpath/scene.hpp"
#include "geometry/wall.hpp"
#include "propagation/cells.hpp"
#include "propagation/radio.hpp"

namespace firstpath {

/// From an anchor at the origin.
class Route {
 public:
  Route reflected(const Segment& wall) const;
  Route round(Point corner, const Radio& radio) const;

  Point source() const { return source_; }
  double offset() const { return offset_; }
  int events() const { return events_; }
  bool has_corner() const { return departure_.flip == 0; }
  Departure departure() const { return departure_; }
  /// What a map with this error adds to the variance of the length.
  double variance(double map_error) const;

  /// The amplitude that the walls and the corner leave, after a last leg along this unit vector.
  double gain(Point direction, double leg, const Radio& radio) const;
  /// The same without the corner's loss.
  double reflectance(Point direction, const Radio& radio) const;

 private:
  Point source_{};
  double offset_ = 0;
  int events_ = 0, mirrors_ = 0;
  Departure departure_ = {1, 0, 1};
  // As the last leg sees them: the walls since the corner, and the way on past it unbent.
  std::array<Point, Scene::kMaxBounces> normals_{};
  Point unbent_{};
  double gain_to_corner_ = 1;
};

}  // namespace firstpath
