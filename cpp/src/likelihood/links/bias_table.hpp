// What the kernels of a LinkTable read. Plain data only: see simd/dispatch.hpp.
#pragma once

#include "likelihood/range_table.hpp"

namespace firstpath {

/// What the density needs of a BiasTable, in single precision.
struct SingleBiasTable {
  LinkAxes<float> axes;
  EntryGrid<const Entry<float>> centres;
};

/// The law of the bias b on every link.
///
/// With L the longest path, a link of length d has the share `room` = 1 - d / L of it to spare, and
/// z = log(b / (room - b / L)) maps its biases to the whole line. The law is held as y = log H,
/// where H = -log(1 - cdf), against v = z - centre. That is nearly a straight line, whatever the
/// link.
///
/// Here a link's slant is its direction in quarter turns, modulo one.
struct BiasTable {
  /// The columns of `summary`, each of two logarithms. Those of lengths, and that of the chance of
  /// a reflection, are less the log of `room`.
  enum Column : std::uint32_t { kCentreAndLos, kMeanAndStd, kReflection, kColumns };

  LinkAxes<double> axes;
  EntryGrid<const Entry<double>> summary;
  Surface hazard;   // y by v
  Surface inverse;  // v by y, roughly: where to start looking
  ColumnAxis hazard_axis, inverse_axis;
  double max_path_length;
  const SingleBiasTable* single = nullptr;  // for uniform orientations without a longest path
};

/// The first eight are Distribution's functions, in their order.
enum class BiasQuantity {
  pdf,
  logpdf,
  cdf,
  logcdf,
  sf,
  logsf,
  ppf,
  isf,
  mean,
  deviation,
  p_los,
  p_reflection
};

/// Up to kBlock links, and an argument for each.
struct BiasBlock {
  const double *x, *distance, *slant;
  std::size_t size;
};

/// A node of the distance, a slice, and a row of a third axis.
struct TableRow {
  std::uint32_t node, slice, row;
};

struct BiasKernels {
  void (*biases)(const BiasTable&, const BiasBlock&, BiasQuantity, double* out);
  /// Splits up to kBlock directions into slants and whole quarter turns; each array has room for
  /// kBlock. False if a direction is too large for that.
  bool (*fold)(const double* directions, std::size_t n, double* slants, double* quarters);
  /// NaN counts as within.
  bool (*is_within)(const double* x, std::size_t n, double low, double high);
  /// For each link and its probability x, one of the eight nodes around it, where the third axis is
  /// the log-odds of x. Three blocks of uniforms pick it with the weights of linear interpolation.
  void (*nearby_rows)(const LinkAxes<double>&, const ColumnAxis&, const BiasBlock&,
                      const double* uniforms, TableRow* out);

  static const BiasKernels baseline, avx2, avx512;
};

}  // namespace firstpath
