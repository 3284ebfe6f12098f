// What a Scene holds: its polygons, for the plane, and its buildings, for three dimensions.
#pragma once

#include <memory>

#include "scene/buildings.hpp"
#include "support/lazy.hpp"

namespace firstpath {

class SceneParts {
 public:
  explicit SceneParts(std::shared_ptr<const WallGrid> polygons) : polygons_(std::move(polygons)) {}

  const WallGrid& polygons() const { return *polygons_; }
  const Buildings& buildings() const {
    return buildings_.get(
        [&] { return Buildings(polygons_, std::vector<Prism>(polygons_->outlines().size())); });
  }

  /// Whether no buildings were given, so that they are the polygons, and endless.
  bool is_plain() const { return is_plain_; }
  /// Whether the buildings have other rings than the polygons.
  bool has_own_rings() const { return !is_plain_ && &buildings().grid() != polygons_.get(); }

 private:
  friend Scene with_buildings(const Scene&, const std::vector<Prism>&, std::span<const Point>,
                              std::span<const std::size_t>);

  std::shared_ptr<const WallGrid> polygons_;
  Lazy<Buildings> buildings_;
  bool is_plain_ = true;
};

/// A scene's polygons with these buildings. Without rings, the polygons are their outlines, and
/// without prisms either, the scene is plain.
Scene with_buildings(const Scene& scene, const std::vector<Prism>& prisms,
                     std::span<const Point> vertices = {}, std::span<const std::size_t> sizes = {});

}  // namespace firstpath
