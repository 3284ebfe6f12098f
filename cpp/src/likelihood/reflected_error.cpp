#include "likelihood/reflected_error.hpp"

#include <algorithm>
#include <cmath>

#include "likelihood/kernels.hpp"
#include "numerics/kernels.hpp"
#include "numerics/quadrature.hpp"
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
  // Farther off, a range has too few digits for its error; and the table's shape is held by then.
  const double farthest = table.links.axes.distances.high;
  link.distance = std::min(link.distance, 2 * farthest);
  link.height = std::min(std::abs(link.height), 1e9 * table.noise + farthest);
  const double straight = std::hypot(link.distance, link.height);
  const double limit = std::hypot(table.max_path_length, link.height) - straight;
  for (double v : error_nodes) {
    edges_.push_back(v * table.noise);
    if (table.truncation.data && v < 12) edges_.push_back(limit - v * table.noise);
  }
  const double top =
      std::min(std::max(limit, 0.0) + 8 * table.noise, error_nodes.back() * table.noise);
  edges_ = breaks_between(-8 * table.noise, top, std::move(edges_));

  std::vector<double> errors, weights;
  for (std::size_t i = 1; i < edges_.size(); ++i) {
    for (auto [t, weight] : rule()) {
      errors.push_back(edges_[i - 1] + t * (edges_[i] - edges_[i - 1]));
      weights.push_back(weight * (edges_[i] - edges_[i - 1]));
    }
  }
  const std::size_t n = errors.size();
  const std::vector<double> distance(n, link.distance), slant(n, link.slant),
      height(n, link.height), los(n, 0.0);
  std::vector<double> values(n);
  for (std::size_t i = 0; i < n; ++i) values[i] = straight + errors[i];
  log_densities_.resize(n);
  kernels<RangeKernels>().ranges(
      table,
      {values.data(), distance.data(), link.slant < 0 ? nullptr : slant.data(), height.data(),
       los.data(), n},
      RangeQuantity::logpdf, log_densities_.data());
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
