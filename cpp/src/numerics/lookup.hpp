#pragma once

#include <vector>

#include "numerics/kernels.hpp"
#include "numerics/piecewise.hpp"

namespace firstpath {

/// A fit of degree 6, laid out for the `lookup` kernel. Where it did not converge, it misses.
class Lookup {
 public:
  struct Options {
    FitOptions fit;
    /// The guide's cells are even in log(x + guide_offset): geometric if it is small, linear if
    /// large.
    double guide_offset;
    double least, greatest;  ///< bounds on the result
  };

  /// `breaks` are not negative. With `fit.monotonic_above` the table is monotonic to the last bit.
  Lookup(const EdgeFunction& f, std::vector<double> breaks, Options options);
  Lookup(const Lookup&) = delete;

  const LookupTable& table() const { return table_; }

  /// Finds the row without the guide, for an argument that the kernel missed. NaN if none has it.
  double search(double x) const;

 private:
  void seal(double last_value);
  void build_guide(double guide_offset);

  std::vector<LookupRow> rows_;  // and two at the end that always miss
  std::vector<std::uint16_t> guide_;
  LookupTable table_{};
};

}  // namespace firstpath
