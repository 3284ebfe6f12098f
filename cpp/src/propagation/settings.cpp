#include "propagation/settings.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace firstpath {
namespace {

constexpr double kMostLayers = 20;  // with cells twice as wide, five times one layer's number

}  // namespace

// Two metres serve a city. Finer cells pay only as the map is good, and a window has at most 500.
Lattice PathSettings::lattice() const {
  double cell = std::max(reach / 250, std::min(2.0, std::max(reach / 150, 2 * map_error)));
  if (scene.has_heights() && highest_z > lowest_z) cell *= 2;  // as there are layers of them
  if (scene.size() == 0) return {.origin = {}, .cell = cell};
  const auto first = scene.polygon(0);
  return {first[0], 1 / norm(first[1] - first[0]) * (first[1] - first[0]), cell};
}

CellWindow PathSettings::window(Point anchor) const {
  const Lattice frame = lattice();
  const Point place = 1 / frame.cell * frame.from_world(anchor);
  const double radius = reach + frame.cell, half = std::ceil(radius / frame.cell) + 1;
  CellWindow window{{half + place.x - std::floor(place.x), half + place.y - std::floor(place.y)},
                    frame.cell,
                    2 * static_cast<int>(half) + 1,
                    radius};
  if (!scene.has_heights()) return window;
  const double span = highest_z - lowest_z;
  window.layers = static_cast<int>(std::clamp(std::ceil(span / frame.cell), 1.0, kMostLayers));
  window.bottom = lowest_z, window.thickness = span / window.layers;
  return window;
}

bool PathSettings::operator==(const PathSettings& other) const {
  const auto all = [](const PathSettings& s) {
    return std::tuple(s.reach, s.map_error, s.bounces, s.frequency, s.margin_db);
  };
  return scene == other.scene && all(*this) == all(other) &&
         (!scene.has_heights() || (lowest_z == other.lowest_z && highest_z == other.highest_z));
}

}  // namespace firstpath
