// A link as a set of wall families, each with a rate of visible reflections per metre of path.
#pragma once

#include <optional>
#include <vector>

#include "analytic/intensity/visibility.hpp"
#include "numerics/measure.hpp"

namespace firstpath {

/// The walls that face one way, together with the opposite ones, whose rate is the same.
struct Family {
  Point normal;   ///< a unit vector in the link's frame, with x >= 0
  double weight;  ///< the probability of its orientation
};

/// With uniform orientations, the family at `share` in [0, 1] of a sweep of the normal from across
/// the link to along it. The sweep lingers where the rate peaks, and the integral of the family's
/// rate over `share` is the hazard. It stands for its mirror image as well.
Family swept_family(double distance, double bias, double share);

/// Asks for less than full accuracy, to save time: this error in a log-rate, from this bias on.
struct Sketch {
  double tolerance, least_bias;
};

/// All rates are logarithms, and leave out the factor exp(log_scale).
class Intensity {
 public:
  Intensity(const BooleanModel& model, const LinkSettings& link);

  const LinkSettings& link() const { return link_; }
  const Visibility& visibility() const { return visibility_; }
  /// Empty if orientations are uniform.
  const std::vector<Family>& families() const { return families_; }
  bool is_isotropic() const { return families_.empty(); }
  /// The error allowed in a log-rate.
  double tolerance() const { return tolerance_; }

  /// Families whose rates sum to the hazard: with uniform orientations, the nodes of a quadrature.
  std::vector<Family> families_at(double bias) const;
  /// The rate of both halves of a family if nothing blocks it, not as a logarithm.
  double unblocked_rate(const Family& family, const Legs& legs, double bias) const {
    return family.weight * (link_.distance + bias) / (2 * legs.offset);
  }

  /// Of both halves of a family.
  double log_rate(const Family& family, double bias) const;
  /// Of all families: the hazard.
  double log_rate(double bias) const;

  /// With uniform orientations, the rate per radian too, at `turn` from the bearing of the base.
  double log_rate_by_angle(double bias, double turn) const;
  /// The same, less any term that does not depend on the turn and could swamp the rest.
  double log_shape_by_angle(double bias, double turn) const;
  /// An angle below the width of the peaks that true blocking gives that rate behind both ends.
  double peak_width(double bias) const;

  /// The biases at which a leg turns parallel to a wall.
  std::vector<double> kinks() const;

  /// The hazard, ready to integrate. Refuses one that would take too long. It refers to `*this`.
  Rate hazard(std::optional<Sketch> sketch) const;
  /// How many squares' areas one value of it takes.
  double cost() const;

 private:
  LinkSettings link_;
  Visibility visibility_;
  std::vector<Family> families_;
  double density_;
  double wall_density_;  // density times mean width: walls met per metre
  double tolerance_;
};

}  // namespace firstpath
