// The polygons of a scene, in one form.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "firstpath/scene.hpp"
#include "geometry/wall.hpp"

namespace firstpath {

inline constexpr std::size_t kMaxWalls = 20'000'000;
inline constexpr double kMaxCoordinate = 1e9;  // where a double still resolves 0.1 micrometres

/// What `extended` starts from.
inline constexpr Bounds kNoBounds = {kInf, kInf, -kInf, -kInf};

inline Bounds extended(const Bounds& box, Point p) {
  return {std::min(box.xmin, p.x), std::min(box.ymin, p.y), std::max(box.xmax, p.x),
          std::max(box.ymax, p.y)};
}

inline bool is_within(Point p, const Bounds& box) {
  return p.x >= box.xmin && p.x <= box.xmax && p.y >= box.ymin && p.y <= box.ymax;
}

/// 1 if a wall crosses the level `y` upwards, -1 if downwards, and 0 if not.
inline int rise_through(const Segment& wall, double y) {
  return (wall.to.y > y) - (wall.from.y > y);
}

void require_coordinate(std::string_view name, double value);

/// Takes a coordinate below 1e-30 m for zero. All are then multiples of 2^-152, so the products of
/// four differences that a `Mirror` forms cannot underflow.
inline Point flushed(Point p) {
  const auto flush = [](double value) { return std::abs(value) < 1e-30 ? 0 : value; };
  return {flush(p.x), flush(p.y)};
}

/// As seen from above.
inline Point plan_of(Point3 p) { return flushed({p.x, p.y}); }

/// The index of a wall's first vertex.
using WallId = std::uint32_t;

/// Rings of distinct consecutive vertices, each closed by its first one again. They run
/// counter-clockwise, unless they are holes.
class Outlines {
 public:
  /// Checks all but that a polygon is simple, which takes an index: see `require_apart`.
  Outlines(std::span<const Point> vertices, std::span<const std::size_t> sizes,
           std::string_view name = "polygons");
  Outlines() = default;
  /// For a ring that comes from checked outlines.
  void add_unchecked(std::span<const Point> ring);
  /// Makes a ring a hole.
  void reverse(std::size_t index);
  /// The vertices and the sizes, as the constructor takes them.
  std::pair<std::vector<Point>, std::vector<std::size_t>> flattened() const;

  std::size_t size() const { return starts_.size() - 1; }
  std::size_t wall_count() const { return vertices_.size() - size(); }
  std::span<const Point> polygon(std::size_t index) const {
    return {&vertices_[starts_[index]], starts_[index + 1] - starts_[index] - 1};
  }
  Segment wall(WallId id) const { return {vertices_[id], vertices_[id + 1]}; }
  /// Its neighbours in its ring.
  WallId before(WallId id) const;
  WallId after(WallId id) const;
  const Bounds& bounds() const { return bounds_; }

  /// Calls `visit(id)` for each wall, in ascending order.
  template <class Visit>
  void for_each_wall(Visit visit) const {
    for (std::size_t i = 0; i < size(); ++i) {
      for (WallId id = starts_[i]; id + 1 < starts_[i + 1]; ++id) visit(id);
    }
  }

  /// What these walls add to the winding number about `p`, where a ray towards +x crosses them.
  /// Those among the ascending `counted` are left out.
  int winding(Point p, std::span<const WallId> walls, std::span<const WallId> counted) const {
    int sum = 0;
    for (const WallId id : walls) {
      const int rise = rise_through(wall(id), p.y);
      if (rise * side(wall(id), p) < 0 && !std::binary_search(counted.begin(), counted.end(), id)) {
        sum += rise;
      }
    }
    return sum;
  }

  /// Throws if two of these ascending walls are of one polygon and meet, other than end to end.
  void require_apart(std::span<const WallId> walls) const;

 private:
  std::vector<Point> vertices_;
  std::vector<WallId> starts_ = {0};
  Bounds bounds_ = kNoBounds;
};

}  // namespace firstpath
