#include "propagation/surroundings.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "numerics/random.hpp"
#include "scene/height_guess.hpp"
#include "scene/scene_parts.hpp"

namespace firstpath {
namespace {

constexpr double kStandOff = 0.05;    // metres from its wall, for an anchor that is moved outdoors
constexpr double kBlockLength = 120;  // metres, of a city block
constexpr double kMastHeight = 3;     // metres above its roof, if the map does not tell
constexpr double kHeightError = 4;    // a known height's deviation, over that of a wall's place
constexpr double kGuessTail = 1.5;    // a guess's deviation, over that of the core of its law
constexpr double kUsualStrength = 2.5;  // that of a copy whose heights have that deviation

Point nearest_on(const Segment& wall) {
  const Point along = wall.to - wall.from;
  const double share = -dot(wall.from, along) / dot(along, along);
  return share > 0 ? wall.from + std::min(share, 1.0) * along : wall.from;
}

/// The origin if it is outdoors, or else the nearest place in front of a wall within `limit`.
std::optional<Point> step_outdoors(const Buildings& buildings, double z, double limit) {
  if (!buildings.contains({}, z)) return Point{};
  std::optional<Point> best;
  buildings.rings().for_each_wall([&](WallId id) {
    const Segment wall = buildings.rings().wall(id);
    const Point foot = nearest_on(wall), along = wall.to - wall.from;
    if (!(norm(foot) < limit)) return;
    const Point place = foot + kStandOff / norm(along) * Point{along.y, -along.x};
    if (!buildings.contains(place, z)) best = place, limit = norm(foot);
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

Buildings indexed(Outlines rings, std::vector<Prism> prisms) {
  return {std::make_shared<WallGrid>(std::move(rings), WallGrid::Trust::as_given),
          std::move(prisms)};
}

Buildings around(const Scene& scene, const Lattice& frame, double radius,
                 std::vector<std::uint32_t>& numbers) {
  const Buildings* tall = scene.has_heights() ? &scene.parts().buildings() : nullptr;
  const Outlines& rings = tall ? tall->rings() : scene.parts().polygons().outlines();
  Outlines near;
  std::vector<Prism> prisms;
  std::vector<Point> ring;
  for (std::uint32_t i = 0, first = 0; first < rings.size(); ++i) {
    const Prism prism = tall ? tall->prisms()[i] : Prism{};
    for (std::uint32_t k = 0; k < prism.rings; ++k) {
      ring.clear();
      Bounds box = kNoBounds;
      for (const Point p : rings.polygon(first + k))
        box = extended(box, ring.emplace_back(frame.from_world(p)));
      const Point gap = {std::clamp(0.0, box.xmin, box.xmax), std::clamp(0.0, box.ymin, box.ymax)};
      if (k == 0 && !(dot(gap, gap) < radius * radius)) break;
      if (k == 0) prisms.push_back(prism), numbers.push_back(i);
      near.add_unchecked(ring);
    }
    first += prism.rings;
  }
  return indexed(std::move(near), std::move(prisms));
}

double height_error(const Prism& prism, double map_error) {
  return std::max(kHeightError * map_error, prism.is_guessed * kGuessTail * kGuessError);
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

Surroundings::Surroundings(const Scene& scene, const Lattice& lattice, AnchorPlace anchor,
                           double radius, double reach, double map_error)
    : z_(anchor.z), map_error_(map_error) {
  all_.emplace(around(scene, {anchor.plan, lattice.axis}, radius, numbers_));
  const Outlines& rings = all_->rings();
  double nearest = kInf, error = 0;
  rings.for_each_wall(
      [&](WallId id) { nearest = std::min(nearest, norm(nearest_on(rings.wall(id)))); });
  for (std::size_t i = 0; i < all_->prisms().size(); ++i) {
    const Prism& prism = all_->prisms()[i];
    bool is_inside = false;
    for (std::size_t k = 0; k < prism.rings; ++k) {
      is_inside ^= encloses_origin(rings.polygon(all_->first_ring(i) + k));
    }
    if (is_inside) below_.push_back(i), error = std::max(error, height_error(prism, map_error));
  }

  // Inside a building it takes the way out that the map's errors explain better: a wall, or up.
  const double wall_error = 0.25 + map_error;
  const double depth = (all_->roof_height({}) - z_) / (0.25 + error);  // in deviations
  const auto out = step_outdoors(*all_, z_, wall_error * std::min(depth, 4.0));
  if (!out || *out == Point{}) {
    if (!out && depth > 4) mount_ = Mount::roof;
    stand_on_roof(scene.has_heights());
  } else {
    std::erase_if(below_, [&](std::size_t i) { return all_->prisms()[i].height >= z_; });
  }
  if (mount_ == Mount::outdoors && nearest > reach && scene.size() > 0) mount_ = Mount::off_map;
}

// A building that would hide the anchor is lowered, or is left out if no height is known.
void Surroundings::stand_on_roof(bool has_heights) {
  if (below_.empty()) return;
  std::vector<Prism> prisms(all_->prisms().begin(), all_->prisms().end());
  if (!has_heights) {
    Outlines rest;
    for (std::size_t i = 0; i < prisms.size(); ++i) {
      if (!std::ranges::binary_search(below_, i)) rest.add_unchecked(all_->rings().polygon(i));
    }
    prisms.resize(rest.size());
    lowered_.emplace(indexed(std::move(rest), std::move(prisms)));
    return below_.clear();
  }
  for (const std::size_t i : below_) {
    Prism& own = prisms[i];
    if (own.is_guessed || own.height > z_ - kStandOff) {
      own.height = std::min(own.height, std::max(z_ - kMastHeight, kStandOff));
    }
    pedestal_ = std::max(pedestal_, own.height);
  }
  lowered_.emplace(indexed(all_->rings(), std::move(prisms)));
}

double Surroundings::top_error(WallId wall) const {
  return height_error(obstacles().prisms()[obstacles().owner(wall)], map_error_);
}

Surroundings::Copy Surroundings::copy(int index) const {
  // Errors of maps have long tails, so the copies are bent by from little to much.
  const double strength = 0.75 + 2.25 * (index / 2) / (kCopies / 2 - 1);
  const Warp warp(index, strength * map_error_);
  const Buildings& map = obstacles();
  Outlines bent;
  std::vector<Point> ring;
  for (std::size_t i = 0; i < map.rings().size(); ++i) {
    ring.clear();
    for (const Point p : map.rings().polygon(i)) ring.push_back(warp(p));
    bent.add_unchecked(ring);
  }
  std::vector<Prism> prisms(map.prisms().begin(), map.prisms().end());
  for (std::size_t i = 0; map.has_heights() && i < prisms.size(); ++i) {
    const double error = (index % 2 ? -strength : strength) / kUsualStrength *
                         height_error(prisms[i], map_error_) *
                         RandomStream(1, numbers_[i], index / 2).normal();
    double& height = prisms[i].height;
    const double most = std::ranges::binary_search(below_, i) ? (height + z_) / 2 : kMaxCoordinate;
    if (height < kInf) height = std::max(std::min(height + error, most), kStandOff);
  }
  Buildings buildings = indexed(std::move(bent), std::move(prisms));
  const Point anchor = step_outdoors(buildings, z_, kInf).value_or(Point{});
  return {std::move(buildings), anchor};
}

}  // namespace firstpath
