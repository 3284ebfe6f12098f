#include "analytic/distributions/first_arrival.hpp"

#include "numerics/logspace.hpp"
#include "numerics/roots.hpp"

namespace firstpath {
namespace {

/// log(1 - e^-count) - log_scale, for the count exp(log_scale + log_shape). The scale cancels
/// exactly, so a count that underflows does no harm.
double log_chance(double log_scale, double log_shape) {
  const double count = std::exp(log_scale + log_shape);
  if (count < 1e-8) return log_shape - count / 2;
  return log_complement(-count) - log_scale;
}

}  // namespace

FirstArrival::FirstArrival(std::vector<Source> sources) : sources_(std::move(sources)) {
  double heaviest = -kInf;
  for (const auto& [measure, log_prior] : sources_) {
    heaviest = std::max(heaviest, log_prior + measure.log_scale());
    for (double z : measure.edges()) edges_.push_back(z);
  }
  LogSum total;
  for (const auto& [measure, log_prior] : sources_) {
    log_factors_.push_back(log_prior + measure.log_scale() - heaviest);
    total.add(log_factors_.back() + log_chance(measure.log_scale(), measure.log_total()));
  }
  for (double& factor : log_factors_) factor -= total.log();
  log_p_any_ = std::min(0.0, heaviest + total.log());

  const auto [low, high] = std::minmax_element(edges_.begin(), edges_.end());
  edges_ = breaks_between(*low, *high, edges_);
  median_ = solve(-std::numbers::ln2, false);
}

double FirstArrival::expected_count(double low, double high) const {
  double count = 0;
  for (const auto& [measure, log_prior] : sources_) {
    count += std::exp(log_prior + measure.log_scale() + measure.log_between(low, high));
  }
  return count;
}

double FirstArrival::log_survival(std::size_t source, double z) const {
  const Measure& m = measure(source);
  // Far below the bulk the count is negligible, and its integral would be slow.
  const bool negligible = z < m.bulk_start() && m.log_scale() + m.log_shape(z) + z < -40;
  return log_factors_[source] - (negligible ? 0 : std::exp(m.log_scale() + m.log_below(z)));
}

/// The log of the sum of the sources' densities or upper tails. Past its bulk a source's term is
/// slow, and is left out if it cannot change the sum: a mixture's sparsest model reaches far past
/// the others.
template <class LogTerm>
double FirstArrival::sum_from_above(double z, LogTerm log_term) const {
  if (sources_.size() == 1) return log_term(0);
  LogSum sum;
  for (std::size_t i = 0; i < sources_.size(); ++i) {
    if (!(z > measure(i).bulk_end())) sum.add(log_term(i));
  }
  for (std::size_t i = 0; i < sources_.size(); ++i) {
    if (!(z > measure(i).bulk_end())) continue;
    if (log_factors_[i] + measure(i).log_ceiling(z) >= sum.log() - 40) sum.add(log_term(i));
  }
  return sum.log();
}

double FirstArrival::log_pdf(double z) const {
  return sum_from_above(z, [&](std::size_t i) {
    return measure(i).log_shape(z) + (z == -kInf ? log_factors_[i] : log_survival(i, z));
  });
}

double FirstArrival::log_cdf(double z) const {
  LogSum sum;
  for (std::size_t i = 0; i < sources_.size(); ++i) {
    sum.add(log_factors_[i] + log_chance(measure(i).log_scale(), measure(i).log_below(z)));
  }
  return sum.log();
}

double FirstArrival::log_sf(double z) const {
  return sum_from_above(z, [&](std::size_t i) {
    return log_survival(i, z) + log_chance(measure(i).log_scale(), measure(i).log_above(z));
  });
}

double FirstArrival::solve(double log_probability, bool upper) const {
  // Both log F and log(-log S) are nearly linear in z.
  const auto residual = [&](double z) -> ValueAndSlope {
    const double tail = upper ? log_sf(z) : log_cdf(z);
    const double slope = std::exp(log_pdf(z) + axis().log_slope(z) - tail);
    if (!upper) return {tail - log_probability, slope};
    return {std::log(std::max(0.0, tail / log_probability)), -slope / tail};
  };
  const double top = edges_.back();
  return find_root(residual, -1600, top,
                   upper ? median_ : std::min(measure(0).bulk_start() + 20, top), 1e-9);
}

double FirstArrival::inside(Function function, double x) const {
  using enum Distribution::Function;
  if (is_quantile(function)) {
    return axis().from_z(solve(std::log(std::min(x, 1 - x)), (x > 0.5) == (function == ppf)));
  }
  const double z = axis().to_z(x);
  if (function == pdf) return std::exp(log_pdf(z));
  if (function == logpdf) return log_pdf(z);
  // Take the smaller tail from its own integral, and the larger as its complement.
  const bool upper = z > median_;
  const double tail = upper ? log_sf(z) : log_cdf(z);
  const bool wants_it = upper == (function == sf || function == logsf);
  if (function == cdf || function == sf) return wants_it ? std::exp(tail) : -std::expm1(tail);
  return wants_it ? tail : log_complement(tail);
}

TabulatedDistribution::Layout FirstArrival::layout() const {
  const double low = solve(std::log(1e-9), false), high = solve(std::log(1e-17), true);
  auto breaks = breaks_between(low, high, edges_);
  for (double& each : breaks) each = axis().from_z(each);
  breaks = breaks_between(breaks.front(), breaks.back(), breaks);
  return {breaks, axis().from_z(solve(std::log(1e-3), false))};
}

double FirstArrival::expect(const Integrand& f, double from, double to, Tolerance tolerance) const {
  const double low = std::max(axis().to_z(from), edges_.front());
  const double high = std::min(axis().to_z(to), solve(std::log(1e-300), true));
  if (!(low < high)) return 0;
  std::vector<double> bias;
  const auto weighted = [&](std::span<const double> z, std::span<double> y) {
    bias.clear();
    for (double each : z) bias.push_back(axis().from_z(each));
    f(bias, y);
    for (std::size_t i = 0; i < z.size(); ++i) {
      const double mass = std::exp(log_pdf(z[i]) + axis().log_slope(z[i]));
      y[i] = mass > 0 ? y[i] * mass : 0;
    }
  };
  return integrate(weighted, breaks_between(low, high, edges_), tolerance);
}

}  // namespace firstpath
