// The terms of one link's density, one receiver at a time.
#pragma once

#include "measurement/site.hpp"

namespace firstpath {

/// The chances of the paths and of the background for a radio that no wall lets through.
/// `through_walls` and `silence` are left at zero.
Paths unobstructed_paths(const Site& site, Point3 position, std::size_t anchor);

}  // namespace firstpath
