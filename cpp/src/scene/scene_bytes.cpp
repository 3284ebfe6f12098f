#include "scene/scene_bytes.hpp"

#include "scene/scene_parts.hpp"

namespace firstpath {
namespace {

struct StoredPrism {
  double height;
  std::uint32_t rings, is_guessed;
};

void put_rings(ByteWriter& out, const Outlines& rings) {
  const auto [vertices, sizes] = rings.flattened();
  out.put_array(sizes);
  out.put_array(vertices);
}

}  // namespace

Scene take_polygons(ByteReader& in) {
  const auto sizes = in.take_array<std::size_t>();
  return {in.take_array<Point>(), sizes};
}

void put_scene(ByteWriter& out, const Scene& scene) {
  const SceneParts& parts = scene.parts();
  put_rings(out, parts.polygons().outlines());
  std::vector<StoredPrism> stored;
  if (!parts.is_plain()) {
    for (const Prism& prism : parts.buildings().prisms()) {
      stored.push_back({prism.height, prism.rings, prism.is_guessed});
    }
  }
  out.put_array(stored);
  put_rings(out, parts.has_own_rings() ? parts.buildings().rings() : Outlines());
}

Scene take_scene(ByteReader& in) {
  const Scene scene = take_polygons(in);
  std::vector<Prism> prisms;
  for (const auto [height, rings, is_guessed] : in.take_array<StoredPrism>()) {
    in.require(height > 0 && is_guessed <= 1);
    prisms.push_back({height, rings, is_guessed == 1});
  }
  const auto sizes = in.take_array<std::size_t>();
  return with_buildings(scene, prisms, in.take_array<Point>(), sizes);
}

}  // namespace firstpath
