// What may arrive first at one place, from one anchor.
#pragma once

#include <vector>

#include "firstpath/scene.hpp"

namespace firstpath {

/// Lengths are in space, and before the radio's offset and scale.
struct FirstPath {
  double chance;  ///< that it is the first to be heard
  double length;
  double std;       ///< the deviation that the map's errors add to its length
  double aoa, aod;  ///< the bearings that it comes from and that it leaves in, in [0, 2 pi)
  /// Of its length by the receiver's position, which is the unit vector that it arrives along.
  Point3 gradient;
  /// Its length since it last bent round a corner or over an edge; all of it if it never did.
  double last_stretch;
};

/// The chances add up to one.
struct Paths {
  std::vector<FirstPath> paths{};  ///< the direct one, however unlikely, then the likeliest first
  double background = 0;           ///< that the first is none of these, and has the model's bias
  double through_walls = 0;        ///< that the direct path is blocked, and arrives late
  double silence = 0;              ///< that nothing is heard
};

}  // namespace firstpath
