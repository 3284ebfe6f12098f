// Fixes as rows of an array, which the facade takes apart.
#pragma once

#include <algorithm>

#include "firstpath/fix.hpp"
#include "likelihood/measurements.hpp"

namespace firstpath::bindings {

inline constexpr std::size_t kFixColumns = 11;

inline void write_row(const Fix& fix, UnitFault fault, double* row) {
  const auto& c = fix.covariance;
  const double values[kFixColumns] = {
      fix.mean.x,   fix.mean.y, fix.mode.x, fix.mode.y, c[0][0],
      c[0][1],      c[1][0],    c[1][1],    fix.clock,  double(fix.unexplained),
      double(fault)};
  std::ranges::copy(values, row);
}

}  // namespace firstpath::bindings
