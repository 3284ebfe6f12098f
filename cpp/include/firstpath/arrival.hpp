#pragma once

#include <limits>

#include "firstpath/geometry.hpp"

namespace firstpath {

/// What one link receives. Without a reflection the lengths are infinite and the rest is NaN.
struct Arrival {
  bool los = false;  ///< whether the direct path is clear
  double path_length = std::numeric_limits<double>::infinity();
  double bias = std::numeric_limits<double>::infinity();  ///< path_length less the distance
  double aoa = std::numeric_limits<double>::quiet_NaN();  ///< bearing from the mobile to `point`
  Point point = {std::numeric_limits<double>::quiet_NaN(),
                 std::numeric_limits<double>::quiet_NaN()};
};

}  // namespace firstpath
