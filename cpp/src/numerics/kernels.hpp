// The vector kernels of tables and random numbers. Plain data only: see simd/dispatch.hpp.
#pragma once

#include <cstddef>
#include <cstdint>

namespace firstpath {

/// A polynomial of degree 6 in x - low, in one cache line.
struct alignas(64) LookupRow {
  double low, c[7];
};

/// Rows, and a guide from the leading bits of x + guide_offset to the row that holds x or the one
/// before.
struct LookupTable {
  const LookupRow* rows;
  const std::uint16_t* guide;
  double low, high;  // the rows cover [low, high)
  double guide_offset;
  std::uint64_t first_cell;
  int shift;
  double least, greatest;  // bounds on the result
};

/// out = table((x - x_origin) * x_scale) * y_scale + y_origin
struct Mapping {
  double x_origin = 0, x_scale = 1, y_scale = 1, y_origin = 0;
};

/// An argument that the table does not cover.
struct Miss {
  std::size_t index;
  double x;
};

/// The most values that a kernel with scratch space takes in one call.
inline constexpr std::size_t kBlock = 256;

struct NumericKernels {
  /// For n <= kBlock. Returns how many misses it recorded. `out` may be `x`.
  std::size_t (*lookup)(const LookupTable&, const Mapping&, const double* x, double* out,
                        std::size_t n, Miss* misses);
  /// Numbers `kBlock * block` onwards of the key's sequence, uniform strictly between 0 and 1.
  void (*uniforms)(std::uint64_t key, std::uint64_t block, double* out);
  void (*exp)(const double* x, double* out, std::size_t n);
  void (*log)(const double* x, double* out, std::size_t n);

  static const NumericKernels baseline, avx2, avx512;
};

}  // namespace firstpath
