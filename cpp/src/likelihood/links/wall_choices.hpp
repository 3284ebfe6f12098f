// Which wall reflects, given the bias: a finite list of choices, whose chances a table can hold.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "analytic/distributions/visible_reflections.hpp"

namespace firstpath {

/// The two families of each direction that walls have; then, if some orientations are uniform, the
/// parts of the sweep.
class WallChoices {
 public:
  /// Cumulative chances are held in units of 1 / kCertain.
  using Chance = std::uint16_t;
  static constexpr double kCertain = 65535;

  explicit WallChoices(const ModelMixture& city);

  std::size_t size() const { return normals_.size() + sweep_.size(); }

  /// Appends the cumulative chances at this z of the bias, on a link whose direction is from 0 to
  /// pi/2.
  void weigh(const VisibleReflections& reflections, double z, std::vector<Chance>& out) const;

  /// The normal of a wall in the link's frame, with x >= 0. `heading` is the link's unit vector,
  /// turned by right angles to where `weigh` had it. It takes two uniform numbers.
  Point draw(std::span<const Chance> chances, double distance, Point heading, double bias,
             double choosing, double placing) const;

 private:
  struct Part {
    double start, width;
  };

  std::size_t choice_of(Point normal) const;

  std::vector<Point> normals_;  // by their angle, from 0 to pi
  std::vector<Part> sweep_;
};

}  // namespace firstpath
