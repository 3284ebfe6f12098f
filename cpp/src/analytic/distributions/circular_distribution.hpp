#pragma once

#include <vector>

#include "analytic/distributions/tabulated_distribution.hpp"
#include "numerics/constants.hpp"
#include "numerics/cumulative.hpp"

namespace firstpath {

/// A density and atoms on [0, 2 pi), which together must have a probability of one.
struct CircularDensity {
  EdgeFunction log_density = [](double, double) { return -kInf; };
  std::vector<double> breaks{};  ///< where the density jumps or peaks
  std::vector<double> kinks{};
  std::vector<Weighted> atoms{};
  double tolerance = 1e-8;  ///< relative, where the density is above 1e-6
};

/// For a density that depends on the turn from `centre`, and may peak there as sharply as `width`.
CircularDensity symmetric_about(double centre, double width,
                                std::function<double(double)> log_density);

class CircularDistribution final : public TabulatedDistribution {
 public:
  explicit CircularDistribution(CircularDensity spec);

  double highest() const override { return 2 * kPi; }
  std::vector<Weighted> atoms() const override { return atoms_; }
  double expect(const Integrand& f, double from, double to, Tolerance tolerance) const override;

 private:
  double inside(Function function, double x) const override;
  double beside(Function function, double edge, double offset) const override;
  Layout layout() const override;

  double tail(double x, bool upper, bool before_atom = false) const;
  double quantile(double probability, bool upper) const;

  EdgeFunction log_density_;
  Cumulative density_;
  std::vector<Weighted> atoms_;
  std::vector<double> atoms_below_{0};  // running sums
  std::vector<double> edges_, cdf_at_edges_;
  double total_;
};

}  // namespace firstpath
