// A scene within a file.
#pragma once

#include "firstpath/scene.hpp"
#include "support/bytes.hpp"

namespace firstpath {

/// The polygons alone: an array of 64-bit sizes, and one of vertices.
Scene take_polygons(ByteReader& in);

/// The polygons as above, and an array of the buildings: each a double height, and 32-bit words for
/// its count of rings and for whether it is a guess. Then their rings, in the polygons' form. An
/// empty array stands for endless polygons, and no rings for rings that are the polygons.
void put_scene(ByteWriter& out, const Scene& scene);
/// Throws std::invalid_argument for bytes that are no scene.
Scene take_scene(ByteReader& in);

}  // namespace firstpath
