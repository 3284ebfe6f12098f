// One random city around one link, and its first visible reflection.
//
// The link lies along x, about the origin. A Poisson process splits into independent parts, and
// each is drawn in the way that suits it:
//
//   reflectors   the squares with a specular point, in order of their wall's distance from the link
//   the others   all other squares, cell by cell, where a ray goes
//   an obstacle  one square across the direct path, if that is given to be blocked
//
// A condition only takes some of the others away, so no city is ever rejected.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "firstpath/arrival.hpp"
#include "simulation/obstacle.hpp"
#include "simulation/poisson_squares.hpp"

namespace firstpath {

/// The search for a reflection ends where the chance of a later one is below this.
inline constexpr double kMissedChance = 1e-9;

/// What all cities of one model and one link have in common.
struct CityPlan {
  CityPlan(const BooleanModel& model, const LinkSettings& settings);

  /// An estimate of the cells and reflectors that one city draws, erring high.
  double work() const;

  LinkSettings link;
  Segment direct;  // from the base to the mobile
  WallDirections directions;
  std::vector<Layer> layers;
  std::optional<Obstacles> obstacles;
  Choice<double> reflector_widths;
  double reflector_rate;  // per metre of clearance
  double mean_obstacles;
  double max_excess, max_clearance;
};

/// Its buffers are kept from one city to the next.
class City {
 public:
  /// Starts a new city, which takes its numbers from `random`.
  void reset(const CityPlan& plan, const RandomStream& random);

  /// In the link's frame.
  Arrival trace();

  /// With correlated blocking, all squares with centres within `radius` of the origin, and some
  /// more.
  std::vector<Square> squares(double radius);

 private:
  struct Reflector : Reflection {
    double clearance;  // from its wall's line to the nearer end of the link
    Square square;
  };

  Reflector reflector(std::size_t index);
  bool exists(const MarkedSquare& square) const;
  bool is_blocked(const Segment& ray, std::uint64_t ray_number);
  bool is_visible(const Reflector& candidate, std::size_t index);

  const CityPlan* plan_ = nullptr;
  RandomStream random_{0, 0};
  std::uint64_t key_ = 0;
  PoissonSquares others_;
  std::vector<Reflector> reflectors_;
  std::vector<Square> blockers_;  // the obstacle, and the other squares that stopped a ray
  double least_mark_ = 0;         // of any other square that touches the direct path
};

}  // namespace firstpath
