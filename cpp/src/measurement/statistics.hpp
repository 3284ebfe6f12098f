// What the localizer takes from a statistical model, in the form that its kernel reads.
#pragma once

#include <vector>

#include "firstpath/scene.hpp"
#include "likelihood/tables.hpp"
#include "measurement/kernels.hpp"

namespace firstpath {

/// A range likelihood's tables. It refers to itself, so it cannot move.
class Statistics {
 public:
  explicit Statistics(Tables tables);
  Statistics(const Statistics&) = delete;

  const IndexedTables& tables() const { return tables_; }
  const StatisticalView& view() const { return view_; }

 private:
  IndexedTables tables_;
  IndexedAxes<float> axes_;
  std::vector<Entry<float>> shares_;
  std::vector<BackgroundView::Patch> patches_;
  StatisticalView view_;
};

/// The lines of a SightView, for a model with uniform orientations.
std::vector<SightView::Line> tabulate_sight(const ModelMixture& city);

/// Squares that cover as much of the ground as the map's buildings, and have as much wall.
BooleanModel model_like(const Scene& scene, Point axis);

}  // namespace firstpath
