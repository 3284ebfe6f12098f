#pragma once

#include "firstpath/distribution.hpp"
#include "numerics/lookup.hpp"
#include "numerics/quadrature.hpp"
#include "support/lazy.hpp"

namespace firstpath {

using Function = Distribution::Function;

constexpr bool is_quantile(Function function) {
  return function == Function::ppf || function == Function::isf;
}

/// A distribution on [0, highest], known through functions that are right everywhere but slow. It
/// keeps a fast table of each over the bulk.
class TabulatedDistribution {
 public:
  virtual ~TabulatedDistribution() = default;

  virtual double highest() const = 0;
  virtual std::vector<Weighted> atoms() const { return {}; }
  virtual double expect(const Integrand& f, double from, double to, Tolerance tolerance) const = 0;

  struct Layout {
    std::vector<double> breaks;  ///< the range to tabulate, and where the density is not smooth
    double guide_offset;         ///< see Lookup::Options
    double floor = 0;            ///< a density below this needs no relative accuracy
  };
  virtual Layout layout() const = 0;

  /// For any x.
  double exact(Function function, double x) const;

  const Lookup& table(Function function) const;
  bool has_table(Function function) const { return tables_[static_cast<int>(function)].if_built(); }

 protected:
  /// For x in the support, or a probability strictly between 0 and 1.
  virtual double inside(Function function, double x) const = 0;

  /// The same as a table wants it. Only a distribution with jumps needs the side or the offset's
  /// digits.
  virtual double beside(Function function, double edge, double offset) const {
    return inside(function, edge + offset);
  }

 private:
  Lookup tabulate(Function function) const;
  Lookup tabulate_quantile(Function function) const;

  Lazy<Lookup> tables_[8];
};

}  // namespace firstpath
