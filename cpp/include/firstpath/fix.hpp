#pragma once

#include <limits>

#include "firstpath/geometry.hpp"

namespace firstpath {

/// A position's posterior in the plane. It is NaN if nothing was heard.
struct Fix {
  static constexpr double kNone = std::numeric_limits<double>::quiet_NaN();

  Point mean = {kNone, kNone}, mode = {kNone, kNone};
  double covariance[2][2] = {{kNone, kNone}, {kNone, kNone}};
  double clock = kNone;  ///< what the receiver adds to every range: as given, or the posterior mean
  int unexplained = 0;   ///< how many measurements, at the mode, are likelier outliers than not
  double z = kNone, z_std = kNone;  ///< the height: as given, or its posterior mean and deviation
  Point velocity = {kNone, kNone};  ///< from a tracker, in metres a second
};

}  // namespace firstpath
