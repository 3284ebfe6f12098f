#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "firstpath/model.hpp"

namespace firstpath {

class TabulatedDistribution;

/// A distribution on the real line. It is immutable, cheap to copy and safe to share between
/// threads. Each function builds its table on its first call, and is a look-up from then on.
class Distribution {
 public:
  /// With SciPy's meanings, outside the support too. NaN gives NaN.
  enum class Function { pdf, logpdf, cdf, logcdf, sf, logsf, ppf, isf };

  /// That of `origin + X / divisor`, where X follows `standard`.
  explicit Distribution(std::shared_ptr<const TabulatedDistribution> standard, double origin = 0,
                        double divisor = 1);

  double operator()(Function function, double x) const;
  /// `out` has the size of `x`, and either is `x` or does not overlap it.
  void operator()(Function function, std::span<const double> x, std::span<double> out) const;
  /// Whether the function's table is built, so that a call is quick.
  bool is_built(Function function) const;

  /// Independent draws, which depend only on the seed and their index.
  void sample(std::uint64_t seed, std::span<double> out) const;

  double lowest() const;
  double highest() const;
  /// Values of positive probability, ascending. The density leaves them out.
  std::vector<Weighted> atoms() const;
  /// Ascending values that span the bulk, between which the density is smooth.
  std::vector<double> breaks() const;

  double mean() const;
  double central_moment(int order) const;
  /// In nats; of the density alone.
  double entropy() const;
  /// The integral of f over [from, to]. f fills its second argument from its first.
  double expect(const std::function<void(std::span<const double>, std::span<double>)>& f,
                double from, double to, double tolerance = 1e-10) const;

 private:
  std::shared_ptr<const TabulatedDistribution> standard_;
  double origin_, divisor_;
};

}  // namespace firstpath
