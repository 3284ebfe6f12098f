// Fixes as the records of a structured array.
#pragma once

#include "common.hpp"
#include "firstpath/fix.hpp"
#include "likelihood/measurements.hpp"

namespace firstpath::bindings {

struct FixRecord {
  double mean[2], mode[2], covariance[2][2], clock;
  std::int64_t unexplained;
  double z, z_std, velocity[2];
  std::int64_t unit_fault;
};
using FixArray = py::array_t<FixRecord, py::array::c_style>;

inline FixRecord record_of(const Fix& fix, UnitFault fault = UnitFault::none) {
  const auto& c = fix.covariance;
  return {{fix.mean.x, fix.mean.y},
          {fix.mode.x, fix.mode.y},
          {{c[0][0], c[0][1]}, {c[1][0], c[1][1]}},
          fix.clock,
          fix.unexplained,
          fix.z,
          fix.z_std,
          {fix.velocity.x, fix.velocity.y},
          std::int64_t(fault)};
}

}  // namespace firstpath::bindings
