// The heights that a map leaves out.
#pragma once

#include <span>

#include "scene/buildings.hpp"

namespace firstpath {

/// How far off a guess is, as a deviation in metres: a storey or so.
inline constexpr double kGuessError = 4;

/// Gives each NaN the median of the eight nearest finite heights, from centroid to centroid, and
/// marks it as a guess. If there are none it becomes endless.
void guess_heights(const Outlines& rings, std::span<Prism> prisms);

}  // namespace firstpath
