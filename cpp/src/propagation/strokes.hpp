// The stretches over which rays are at a layer's height, and the cells that those cover.
#pragma once

#include <vector>

#include "propagation/coverage.hpp"

namespace firstpath {

/// It stands for a strip as wide as the gap between a ray and the next.
struct Stroke {
  std::uint32_t route, layer;
  float x, y, cos, sin;  ///< the ray
  float from, to;        ///< metres along it
  float width, spread;   ///< at (x, y), and what each metre adds to that
};

/// Marks each cell once for each route, with `weight` times the sum of its strokes' cover.
void paint(const std::vector<Stroke>& strokes, float weight, Coverage& coverage);

}  // namespace firstpath
