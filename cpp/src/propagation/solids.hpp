// How much solid the straight line from an anchor crosses, for radios that pass through walls.
#pragma once

#include <vector>

#include "firstpath/scene.hpp"
#include "propagation/solid_cells.hpp"

namespace firstpath {

/// Of one anchor, in the plan. It refers to itself, so it cannot be copied.
class Solids {
 public:
  static constexpr int kSide = 160;

  Solids(const Scene& scene, Point anchor, double reach);
  Solids(Solids&&) = default;

  const SolidView& view() const { return view_; }
  /// Metres of solid on the way to a place, which is given from the anchor.
  double depth(Point place) const;

 private:
  std::vector<float> depths_;
  SolidView view_;
};

}  // namespace firstpath
