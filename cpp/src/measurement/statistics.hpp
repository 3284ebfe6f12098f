// What the localizer takes from a statistical model, in the form that its kernel reads.
#pragma once

#include <optional>
#include <vector>

#include "firstpath/scene.hpp"
#include "measurement/background.hpp"

namespace firstpath {

/// A range likelihood's tables. It refers to itself, so it cannot move.
class Statistics {
 public:
  /// With the reach of a traced map, it has that map's background too.
  Statistics(Tables tables, std::optional<double> traced_reach);
  Statistics(const Statistics&) = delete;

  const IndexedTables& tables() const { return tables_; }
  const Background& background() const { return *background_; }
  const StatisticalView& view() const { return view_; }

 private:
  IndexedTables tables_;
  IndexedAxes<float> axes_;
  std::vector<Entry<float>> shares_;
  std::optional<Background> background_;
  StatisticalView view_;
};

/// The lines of a SightView, for a model with uniform orientations.
std::vector<SightView::Line> tabulate_sight(const ModelMixture& city);

/// Squares that cover as much of the ground as the map's buildings, and have as much wall.
BooleanModel model_like(const Scene& scene, Point axis);

}  // namespace firstpath
