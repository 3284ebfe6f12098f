#pragma once

#include <vector>

#include "analytic/intensity/kernels.hpp"
#include "firstpath/model.hpp"
#include "geometry/legs.hpp"

namespace firstpath {

/// A path's TriangleAreas, averaged over a model's widths and orientations.
class MeanAreas {
 public:
  MeanAreas(const BooleanModel& model, const LinkSettings& link);

  /// The reflection point must not lie below the link.
  TriangleAreas operator()(const Legs& legs) const;

  /// About how many squares a call takes.
  double cost() const;

 private:
  TriangleAreas over(const Legs& legs, const double* tangents, const double* weights,
                     std::size_t count) const;

  double distance_;
  std::vector<double> widths_, width_weights_;
  std::vector<double> tangents_, weights_;  // padded for the kernel; empty if uniform
  std::size_t orientations_ = 0;
  std::vector<double> breaks_;  // if uniform: the tangents at which every path has a kink
};

}  // namespace firstpath
