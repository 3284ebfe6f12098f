// The buildings around one anchor, as the map has them and as they may really be.
#pragma once

#include <optional>

#include "geometry/lattice.hpp"
#include "scene/buildings.hpp"

namespace firstpath {

/// Where an anchor stands, in the map's frame.
struct AnchorPlace {
  Point plan;
  double z;
  bool operator==(const AnchorPlace&) const = default;
};

/// How an anchor stands to the map.
enum class Mount : std::uint32_t {
  outdoors,  ///< or so little inside a building that it hangs on its wall or stands on its roof
  roof,      ///< deep inside a building, which is then taken to end below it
  off_map,   ///< out of reach of every building
};

/// All of it is in the lattice's frame, with the anchor above the origin. Without heights the
/// buildings are the scene's polygons.
class Surroundings {
 public:
  static constexpr int kCopies = 16;  ///< more cost time, and gain little

  /// The buildings that come within `radius` of the anchor. `reach` tells if it is off the map.
  Surroundings(const Scene& scene, const Lattice& lattice, AnchorPlace anchor, double radius,
               double reach, double map_error);

  Mount mount() const { return mount_; }
  double anchor_z() const { return z_; }
  /// The height of the roof that it stands on; 0 if none.
  double pedestal() const { return pedestal_; }
  /// Every building, for where a receiver can be.
  const Buildings& buildings() const { return *all_; }
  /// Those that its paths meet.
  const Buildings& obstacles() const { return lowered_ ? *lowered_ : *all_; }
  /// The deviation of the height of an obstacle's wall.
  double top_error(WallId wall) const;

  /// A copy of the obstacles, with the same numbers, and where the anchor then hangs.
  struct Copy {
    Buildings buildings;
    Point anchor;
  };
  /// Each is bent by a smooth random field of its own, and has its own errors in height. They are
  /// the same in every run. Each odd one undoes the one before, and later pairs are bent more.
  Copy copy(int index) const;

 private:
  void stand_on_roof(bool has_heights);

  double z_, map_error_, pedestal_ = 0;
  std::optional<Buildings> all_, lowered_;
  std::vector<std::uint32_t> numbers_;  // of the buildings in the scene
  std::vector<std::size_t> below_;      // the obstacles that the anchor stands above
  Mount mount_ = Mount::outdoors;
};

}  // namespace firstpath
