#include "propagation/surroundings.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "numerics/random.hpp"

namespace firstpath {
namespace {

constexpr double kStandOff = 0.05;    // metres from its wall, for an anchor that is moved outdoors
constexpr double kBlockLength = 120;  // metres, of a city block
constexpr int kCopies = 16;           // more cost time, and gain little

Point nearest_on(const Segment& wall) {
  const Point along = wall.to - wall.from;
  const double share = -dot(wall.from, along) / dot(along, along);
  return share > 0 ? wall.from + std::min(share, 1.0) * along : wall.from;
}

/// The origin if it is outdoors, or else the nearest place in front of a wall within `limit`.
std::optional<Point> step_outdoors(const WallGrid& grid, double limit) {
  if (!grid.contains({})) return Point{};
  std::optional<Point> best;
  grid.outlines().for_each_wall([&](WallId id) {
    const Segment wall = grid.outlines().wall(id);
    const Point foot = nearest_on(wall), along = wall.to - wall.from;
    if (!(norm(foot) < limit)) return;
    const Point place = foot + kStandOff / norm(along) * Point{along.y, -along.x};
    if (!grid.contains(place)) best = place, limit = norm(foot);
  });
  return best;
}

bool encloses_origin(std::span<const Point> ring) {
  bool is_inside = false;
  for (std::size_t i = 0; i < ring.size(); ++i) {
    const Point a = ring[i], b = ring[(i + 1) % ring.size()];
    if ((a.y > 0) != (b.y > 0) && (cross(a, b) > 0) == (b.y > a.y)) is_inside = !is_inside;
  }
  return is_inside;
}

Outlines around(const Scene& scene, const Lattice& lattice, Point anchor, double radius) {
  const Lattice frame{anchor, lattice.axis};
  Outlines near;
  std::vector<Point> ring;
  for (std::size_t i = 0; i < scene.size(); ++i) {
    ring.clear();
    Bounds box = kNoBounds;
    for (const Point p : scene.polygon(i))
      box = extended(box, ring.emplace_back(frame.from_world(p)));
    const Point gap = {std::clamp(0.0, box.xmin, box.xmax), std::clamp(0.0, box.ymin, box.ymax)};
    if (dot(gap, gap) < radius * radius) near.add_unchecked(ring);
  }
  return near;
}

/// A displacement with this deviation along each axis: a sum of plane waves, about as long as a
/// block, so that walls shift and tilt but keep their shape. Odd copies undo the even ones.
class Warp {
 public:
  Warp(int copy, double deviation) {
    RandomStream random(0, copy / 2);
    for (Wave& wave : waves_) {
      const double length = kBlockLength * std::exp2(2 * random.uniform() - 1);
      wave = {2 * kPi / length * unit(2 * kPi * random.uniform()), 2 * kPi * random.uniform(),
              (copy % 2 ? -deviation : deviation) * std::sqrt(4.0 / kWaves) *
                  unit(kPi * (&wave - waves_.data()) / kWaves)};
    }
  }

  Point operator()(Point p) const {
    Point moved = p;
    for (const Wave& wave : waves_) {
      moved = moved + std::cos(dot(wave.number, p) + wave.phase) * wave.amplitude;
    }
    return moved;
  }

 private:
  static constexpr int kWaves = 4;
  struct Wave {
    Point number;
    double phase;
    Point amplitude;
  };
  std::array<Wave, kWaves> waves_;
};

}  // namespace

Surroundings::Surroundings(const Scene& scene, const Lattice& lattice, Point anchor, double radius,
                           double reach, double map_error)
    : map_error_(map_error),
      buildings_(around(scene, lattice, anchor, radius), WallGrid::Trust::as_given) {
  const Outlines& all = buildings_.outlines();
  double nearest = kInf;
  all.for_each_wall(
      [&](WallId id) { nearest = std::min(nearest, norm(nearest_on(all.wall(id)))); });
  if (!step_outdoors(buildings_, 1 + 4 * map_error)) {
    mount_ = Mount::roof;
  } else if (nearest > reach && scene.size() > 0) {
    mount_ = Mount::off_map;
  }
  for (std::size_t i = 0; i < all.size(); ++i) {
    const auto ring = all.polygon(i);
    if (mount_ != Mount::roof || !encloses_origin(ring)) walls_.add_unchecked(ring);
  }
}

int Surroundings::copies() const { return map_error_ > 0 ? kCopies : 1; }

Surroundings::Copy Surroundings::copy(int index) const {
  // Errors of maps have long tails, so the copies are bent by from little to much.
  const double strength = 0.75 + 2.25 * (index / 2) / std::max(1, copies() / 2 - 1);
  const Warp warp(index, strength * map_error_);
  Outlines bent;
  std::vector<Point> ring;
  for (std::size_t i = 0; i < walls_.size(); ++i) {
    ring.clear();
    for (const Point p : walls_.polygon(i)) ring.push_back(warp(p));
    bent.add_unchecked(ring);
  }
  WallGrid grid(std::move(bent), WallGrid::Trust::as_given);
  const Point anchor = step_outdoors(grid, kInf).value_or(Point{});
  return {std::move(grid), anchor};
}

}  // namespace firstpath
