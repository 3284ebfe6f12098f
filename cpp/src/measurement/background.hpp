// The law of a range that no path of the map explains, in the mean over all directions.
//
// Some such paths are reflections off walls that the map lacks, and have the paper's bias. The rest
// have taken a longer way round than one reflection gives, and their bias is exponential, with the
// reach for its mean.
#pragma once

#include <vector>

#include "likelihood/tables.hpp"
#include "measurement/kernels.hpp"
#include "numerics/random.hpp"

namespace firstpath {

/// It refers to itself and to the tables, so it cannot move.
class Background {
 public:
  Background(const IndexedTables& reflections, double reach);
  Background(const Background&) = delete;

  const BackgroundView& view() const { return view_; }
  /// A range's error, at this distance in the plan.
  double draw(double distance, RandomStream& random) const;

 private:
  std::vector<double> reflected_densities(std::span<const double> errors, double distance) const;

  const IndexedTables& reflections_;
  double mean_detour_;
  std::vector<BackgroundView::Patch> patches_;
  BackgroundView view_;
};

}  // namespace firstpath
