// A route is a row of walls, corners and roofs' edges. It gives each place one path, which is heard
// with a chance that follows its loss.
//
// A corner and an edge are both lines that diffract. If the source is r from that line, the
// receiver s from it, and the two are t apart along it, Keller's law gives the length
// sqrt((r + s)^2 + t^2). A wall before the line mirrors the source, and one after it the line.
#pragma once

#include <array>

#include "firstpath/scene.hpp"
#include "geometry/wall.hpp"
#include "propagation/cells.hpp"
#include "propagation/radio.hpp"

namespace firstpath {

/// A route's path to one place.
struct Reception {
  double length;
  double gain, diffraction;  ///< the amplitude that all of its events leave, and its bends alone
  Point way;                 ///< with `rise`, the unit vector that it arrives along
  double rise;
  double lever;  ///< how much longer it gets for each metre that its last edge is raised
};

class Route {
 public:
  /// The direct one, from an anchor at this height above the origin.
  explicit Route(double z) : height_(z) {}

  Route reflected(const Segment& wall) const;
  /// An earlier bend is taken to be where the path to the given place has it.
  Route round(Point corner, double z, const Radio& radio) const;
  /// `top` is off by the deviation `top_error`.
  Route over(const Segment& wall, double top, double top_error, Point place,
             const Radio& radio) const;

  Reception at(Point place, double z, const Radio& radio) const;
  /// What the walls leave of a path that arrives along this part of a unit vector.
  double reflectance(Point way, const Radio& radio) const;
  bool is_diffracted() const { return bend_ != Bend::none; }
  int walls() const { return walls_; }
  /// What is left of a path that goes on over an edge, besides what the edge's bend leaves.
  double roof_gain() const;
  double offset() const { return offset_; }

  /// As a table has it, for a map with this error and a path with this lever.
  PathSource source(double map_error, double lever) const;
  PathAxis axis(double anchor_z) const;
  Departure departure() const { return departure_; }

 private:
  enum class Bend : std::uint8_t { none, corner, edge };

  /// The start of a route that bends where this one arrives, and its source's image from there.
  Route bent(Bend bend, Point place, double z, const Radio& radio) const;
  Point leaving(Point place, double z) const;

  // The source's image; or the point of the line that is nearest to it, `offset_` away.
  Point source_{};
  double height_, offset_ = 0;
  Point axis_ = {1, 0};  // across an edge, onwards
  Point unbent_{};       // the way on past the line, in the plane square to it
  Departure departure_ = {1, 0, 1};
  std::array<Point, Scene::kMaxBounces> normals_{};  // of the walls since, as the last leg has them
  double earlier_gain_ = 1, earlier_diffraction_ = 1;
  float top_error_ = 0, earlier_variance_ = 0;
  std::uint8_t walls_ = 0, bends_ = 0, mirrors_ = 0;
  Bend bend_ = Bend::none;
};

}  // namespace firstpath
