// The buildings around one anchor, as the map has them and as they may really be.
#pragma once

#include <optional>

#include "geometry/lattice.hpp"
#include "scene/wall_grid.hpp"

namespace firstpath {

/// How an anchor stands to the map.
enum class Mount : std::uint32_t {
  outdoors,  ///< or so little inside a wall that it hangs on it
  roof,      ///< deep inside a building, which then neither blocks nor reflects it
  off_map,   ///< out of reach of every building
};

/// All of it is in the lattice's frame, with the anchor at the origin.
class Surroundings {
 public:
  /// The buildings that come within `radius` of the anchor. `reach` tells if it is off the map.
  Surroundings(const Scene& scene, const Lattice& lattice, Point anchor, double radius,
               double reach, double map_error);

  Mount mount() const { return mount_; }
  /// Every building, for where a receiver can be.
  const WallGrid& buildings() const { return buildings_; }
  /// Those that its paths meet.
  const Outlines& walls() const { return walls_; }

  /// A copy of the walls, with the same numbers, and where the anchor then hangs.
  struct Copy {
    WallGrid grid;
    Point anchor;
  };
  int copies() const;
  /// Each is bent by a smooth random field of its own, which is the same in every run.
  Copy copy(int index) const;

 private:
  double map_error_;
  WallGrid buildings_;
  Outlines walls_;
  Mount mount_ = Mount::outdoors;
};

}  // namespace firstpath
