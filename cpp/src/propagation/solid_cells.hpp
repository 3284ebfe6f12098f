// What the kernel reads of an anchor's solids. Plain data only: see simd/dispatch.hpp.
#pragma once

#include <cstdint>

namespace firstpath {

/// Metres of solid between the anchor and the nodes of a square grid, row by row. Places beyond it
/// count as on its rim. The sign bit marks a node that is deep inside a solid.
struct SolidView {
  const float* depths;
  float anchor_column, anchor_row, columns_per_metre, rows_per_metre;
  std::int32_t side;
};

}  // namespace firstpath
