// The vector kernels of the range density. Plain data only: see simd/dispatch.hpp.
#pragma once

#include "likelihood/range_table.hpp"

namespace firstpath {

/// `log_joint` is `logpdf` plus the log of `p_heard`.
enum class RangeQuantity { logpdf, log_joint, gradient, los_posterior, p_heard, reflected_share };

/// Arrays of ranges. `los` is 1, 0 or NaN for unknown. The last three arrays may be null.
struct RangeBlock {
  const double *measured, *distance, *slant, *height, *los;
  std::size_t size;
};

/// Coordinate k of point i is data[i * stride + k * coordinate_stride].
struct PointsView {
  const double* data;
  std::size_t size;
  int dimensions;
  std::ptrdiff_t stride, coordinate_stride;
};

struct RangeEpoch {
  PointsView positions, anchors;
  const double *ranges, *los;  // `los` may be null
  bool with_p_heard;
};

struct RangeKernels {
  void (*ranges)(const RangeTable&, const RangeBlock&, RangeQuantity, double* out);
  void (*log_weights)(const RangeTable&, const RangeEpoch&, double* out);

  static const RangeKernels baseline, avx2, avx512;
};

}  // namespace firstpath
