#include "likelihood/error_quadrature.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/kernels.hpp"
#include "simd/dispatch.hpp"

namespace firstpath {

ErrorQuadrature::ErrorQuadrature(const RangeTable& table, const std::vector<double>& error_nodes,
                                 RangeLink link, std::span<const Node> rule, bool has_tails) {
  // Farther off, a range has too few digits for its error; and the table's shape is held by then.
  const double farthest = table.links.axes.distances.high;
  if (link.distance >= table.max_path_length) {
    link.distance = std::min(link.distance, 2 * table.max_path_length);
  } else {
    link.distance = std::min(link.distance, 2 * farthest);
  }
  link.height = std::min(std::abs(link.height), 1e9 * table.noise + farthest);
  link_ = link;
  const double limit =
      std::hypot(table.max_path_length, link.height) - std::hypot(link.distance, link.height);
  for (double v : error_nodes) {
    edges.push_back(v * table.noise);
    if (table.truncation.data && v < 12) edges.push_back(limit - v * table.noise);
  }
  double bottom = -8 * table.noise, top = error_nodes.back() * table.noise;
  if (has_tails) {
    constexpr double kWidths = 100;  // of Cauchy's law, past which it tells a millionth of its part
    top = std::max(top, kWidths / table.inverse_outlier_scale), bottom = -top;
    for (double e = std::min(table.noise, 0.25 / table.inverse_outlier_scale); e < top; e *= 2) {
      edges.insert(edges.end(), {-e, e});
    }
  } else {
    top = std::min(top, std::max(limit, 0.0) + 8 * table.noise);
  }
  edges = breaks_between(bottom, top, std::move(edges));
  for (std::size_t i = 1; i < edges.size(); ++i) {
    for (auto [t, weight] : rule) {
      errors.push_back(edges[i - 1] + t * (edges[i] - edges[i - 1]));
      weights.push_back(weight * (edges[i] - edges[i - 1]));
    }
  }
}

std::vector<double> ErrorQuadrature::values(const RangeTable& table, RangeQuantity quantity,
                                            double los) const {
  const std::size_t n = errors.size();
  const std::vector<double> distance(n, link_.distance), slant(n, link_.slant),
      height(n, link_.height), states(n, los);
  std::vector<double> ranges = errors, found(n);
  const double straight = std::hypot(link_.distance, link_.height);
  for (double& range : ranges) range += straight;
  kernels<RangeKernels>().ranges(
      table,
      {ranges.data(), distance.data(), link_.slant < 0 ? nullptr : slant.data(), height.data(),
       states.data(), n},
      quantity, found.data());
  return found;
}

double fisher_information(const RangeTable& table, const std::vector<double>& error_nodes,
                          RangeLink link, double los) {
  static const auto rule = gauss_legendre(4);
  const ErrorQuadrature sum(table, error_nodes, link, rule, table.outlier_peak > 0);
  std::vector<double> density = sum.values(table, RangeQuantity::logpdf, los);
  kernels<NumericKernels>().exp(density.data(), density.data(), density.size());
  const std::vector<double> score = sum.values(table, RangeQuantity::gradient, los);
  double information = 0;
  for (std::size_t i = 0; i < score.size(); ++i) {
    information += sum.weights[i] * density[i] * score[i] * score[i];
  }
  return information;
}

}  // namespace firstpath
