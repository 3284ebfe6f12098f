#pragma once

#include "numerics/kernels.hpp"
#include "simd/vector.hpp"

namespace firstpath {
namespace {

/// Each lane's row at its x.
FIRSTPATH_INLINE Vec evaluate_polynomials(const LookupRow* const* rows, Vec x) {
  const auto [low, c0, c1, c2] = load_columns([&](int lane) { return &rows[lane]->low; });
  const auto [c3, c4, c5, c6] = load_columns([&](int lane) { return rows[lane]->c + 3; });
  const Vec u = x - low;
  return c0 + u * (c1 + u * (c2 + u * (c3 + u * (c4 + u * (c5 + u * c6)))));
}

}  // namespace
}  // namespace firstpath
