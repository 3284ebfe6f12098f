#pragma once

#include <vector>

#include "analytic/distributions/tabulated_distribution.hpp"
#include "numerics/measure.hpp"

namespace firstpath {

/// The first point of a Poisson process on the bias, given that it has one. The process is one of
/// several sources, each with a prior weight; all have the same limit.
///
/// With H the mean count below b and T that above, a source has the density h e^-H / (1 - e^-(H+T))
/// and the survival function e^-H (1 - e^-T) / (1 - e^-(H+T)).
class FirstArrival final : public TabulatedDistribution {
 public:
  struct Source {
    Measure measure;
    double log_prior;
  };

  explicit FirstArrival(std::vector<Source> sources);

  double log_p_any() const { return log_p_any_; }
  /// The mean number of points between two biases.
  double expected_count(double low, double high) const;

  const LogAxis& axis() const { return sources_.front().measure.axis(); }
  const Measure& measure(std::size_t source) const { return sources_[source].measure; }
  /// What turns a part of this source's shape at z into its part of the density.
  double log_survival(std::size_t source, double z) const;
  double log_pdf(double z) const;
  double log_cdf(double z) const;
  double log_sf(double z) const;
  /// The z at which the lower or upper tail has this probability, which is at most a half.
  double solve(double log_probability, bool upper) const;
  /// In z.
  double median() const { return median_; }
  /// Values of z that span all probability above 1e-300, with the density smooth between them.
  const std::vector<double>& edges() const { return edges_; }

  double highest() const override { return axis().limit; }
  double expect(const Integrand& f, double from, double to, Tolerance tolerance) const override;

 private:
  double inside(Function function, double x) const override;
  Layout layout() const override;

  template <class LogTerm>
  double sum_from_above(double z, LogTerm log_term) const;

  std::vector<Source> sources_;
  std::vector<double> log_factors_;  // each source's posterior weight over its chance of a point
  double log_p_any_;
  std::vector<double> edges_;
  double median_;  // in z
};

}  // namespace firstpath
