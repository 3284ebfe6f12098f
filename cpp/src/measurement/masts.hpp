// Anchors at one place are the sectors of a mast.
#pragma once

#include <span>
#include <vector>

#include "firstpath/scene.hpp"

namespace firstpath {

/// For each anchor, the first that stands at its place.
std::vector<std::size_t> masts_of(std::span<const Point3> anchors);

}  // namespace firstpath
