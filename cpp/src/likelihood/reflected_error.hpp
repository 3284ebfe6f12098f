#pragma once

#include <vector>

#include "likelihood/error_quadrature.hpp"
#include "numerics/random.hpp"

namespace firstpath {

/// The law of the range error of a reflection on one link: the tabulated density, integrated cell
/// by cell. So moments and draws agree with `logpdf`, whatever the height or the longest path.
class ReflectedError {
 public:
  ReflectedError(const RangeTable& table, const std::vector<double>& error_nodes, RangeLink link);

  double mean() const { return mean_; }
  double variance() const { return variance_; }
  double draw(RandomStream& random) const;

 private:
  std::vector<double> edges_, log_densities_, below_{0};
  double mean_ = 0, variance_ = 0;
};

}  // namespace firstpath
