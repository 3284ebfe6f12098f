// Which of a map's paths a range came by.
#pragma once

#include <optional>

#include "firstpath/scene.hpp"
#include "measurement/kernels.hpp"

namespace firstpath {

struct LikelyPath {
  Point3 gradient;  ///< of its length, by the place
  double variance;  ///< that the map's error adds to its length
};

/// The path to a place that best explains a length, if the anchor has any that comes near it. It
/// allocates nothing.
std::optional<LikelyPath> likely_path(const AnchorView& anchor, Point3 place, double length);

}  // namespace firstpath
