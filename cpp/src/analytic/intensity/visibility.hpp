#pragma once

#include <vector>

#include "analytic/intensity/areas.hpp"
#include "firstpath/model.hpp"

namespace firstpath {

/// The chance that both legs of a path are clear, under a link's conditions, in the link's frame.
/// It is a common factor, which may underflow, times one that is of order one at zero bias.
class Visibility {
 public:
  Visibility(const BooleanModel& model, const LinkSettings& link);

  double log_common() const { return log_common_; }
  double log_relative(Legs legs, double bias) const;

  /// How many squares' areas one call computes.
  double cost() const;

 private:
  /// Wall directions on one side of the link, by angle from it, with running weighted sums.
  struct Fan {
    std::vector<double> cotangents;
    std::vector<Point> sums{{0, 0}};
    /// What a leg on that side adds to its mean length along the walls' axes, beyond its share of
    /// the direct path's. Only walls between the two count, so nothing cancels.
    double excess(Point leg) const;
  };
  struct Axis {
    Point unit;
    double weight;
  };

  static Fan fan(const std::vector<Axis>& axes, double side);

  BooleanModel model_;
  LinkSettings link_;
  MeanAreas areas_;
  Fan above_, below_;
  double along_link_ = 0;  // the weight of the walls that are in neither fan
  double log_common_ = 0, log_p_blocked_ = 0;
};

}  // namespace firstpath
