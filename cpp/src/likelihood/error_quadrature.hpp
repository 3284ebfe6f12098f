// Integrals over the range error of one link.
#pragma once

#include <span>
#include <vector>

#include "likelihood/kernels.hpp"
#include "numerics/quadrature.hpp"

namespace firstpath {

/// One link, as the kernels take it. A negative slant stands for all directions.
struct RangeLink {
  double distance, slant, height;
  bool operator==(const RangeLink&) const = default;
};

/// A rule on each cell of the table, within which the density is smooth.
class ErrorQuadrature {
 public:
  /// `error_nodes` are in deviations. Without the outliers' tails it ends where the inliers do.
  ErrorQuadrature(const RangeTable& table, const std::vector<double>& error_nodes, RangeLink link,
                  std::span<const Node> rule, bool has_tails);

  /// A quantity at each of `errors`.
  std::vector<double> values(const RangeTable& table, RangeQuantity quantity, double los) const;

  std::vector<double> edges, errors, weights;

 private:
  RangeLink link_;
};

/// The mean square of the log-density's derivative by the distance.
double fisher_information(const RangeTable& table, const std::vector<double>& error_nodes,
                          RangeLink link, double los);

}  // namespace firstpath
