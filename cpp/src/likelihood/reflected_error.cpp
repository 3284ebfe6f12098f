#include "likelihood/reflected_error.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/kernels.hpp"
#include "simd/dispatch.hpp"

namespace firstpath {
namespace {

constexpr std::size_t kPoints = 3;

const std::vector<Node>& rule() {
  static const auto nodes = gauss_legendre(kPoints);
  return nodes;
}

}  // namespace

ReflectedError::ReflectedError(const RangeTable& shared, const std::vector<double>& error_nodes,
                               RangeLink link) {
  RangeTable table = shared;
  table.outlier_peak = table.log_inlier = 0;
  ErrorQuadrature sum(table, error_nodes, link, rule(), false);
  auto &errors = sum.errors, &weights = sum.weights;
  log_densities_ = sum.values(table, RangeQuantity::logpdf, 0);
  edges_ = std::move(sum.edges);
  const std::size_t n = errors.size();
  std::vector<double> values(n);
  const double peak = *std::ranges::max_element(log_densities_);
  for (std::size_t i = 0; i < n; ++i) values[i] = log_densities_[i] - peak;
  kernels<NumericKernels>().exp(values.data(), values.data(), n);

  double total = 0;
  for (std::size_t i = 0; i < n; ++i) {
    total += weights[i] *= values[i];
    mean_ += weights[i] * errors[i];
    if (i % kPoints == kPoints - 1) below_.push_back(total);
  }
  mean_ /= total;
  for (std::size_t i = 0; i < n; ++i)
    variance_ += weights[i] / total * (errors[i] - mean_) * (errors[i] - mean_);
}

double ReflectedError::draw(RandomStream& random) const {
  const std::size_t cell =
      std::upper_bound(below_.begin() + 1, below_.end() - 1, below_.back() * random.uniform()) -
      below_.begin() - 1;
  // Within a cell the density is as good as exponential, with this much rise in its logarithm.
  const double* logs = &log_densities_[kPoints * cell];
  const double rise = std::clamp((logs[2] - logs[0]) / (rule()[2].x - rule()[0].x), -500.0, 500.0);
  const double u = random.uniform();
  const double t = std::abs(rise) < 1e-9 ? u : std::log1p(u * std::expm1(rise)) / rise;
  return edges_[cell] + t * (edges_[cell + 1] - edges_[cell]);
}

}  // namespace firstpath
