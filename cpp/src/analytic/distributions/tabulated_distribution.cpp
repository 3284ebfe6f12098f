#include "analytic/distributions/tabulated_distribution.hpp"

#include <cmath>

#include "numerics/constants.hpp"

namespace firstpath {
namespace {

constexpr double kTolerance = 2e-11;
constexpr double kRarest = 0x1p-24;  // quantiles beyond this are solved for one by one

/// For a distribution whose tails keep their relative accuracy.
FitOptions relative_fit(Function function) {
  using enum Distribution::Function;
  if (function == logpdf) return {.absolute = kTolerance, .noise = 1e-14};
  if (function == cdf) return {.relative = kTolerance, .monotonic_above = 1e-12};
  if (function == sf) return {.relative = kTolerance, .monotonic_above = 0};
  return {.relative = kTolerance};
}

/// For one whose density matters only above `floor`, and may jump.
FitOptions floored_fit(Function function, double floor) {
  using enum Distribution::Function;
  if (function == logpdf) return {.absolute = 50 * kTolerance, .noise = 1e-14};
  if (function == pdf) {
    return {.absolute = floor * kTolerance, .relative = 50 * kTolerance, .min_width = 1e-9};
  }
  return {.absolute = 1e-13,
          .relative = kTolerance,
          .min_width = 1e-9,
          .monotonic_above = function == cdf || function == sf ? 1e-12 : -1};
}

}  // namespace

double TabulatedDistribution::exact(Function function, double x) const {
  using enum Distribution::Function;
  if (is_quantile(function)) {
    if (x > 0 && x < 1) return inside(function, x);
    if (x != 0 && x != 1) return kNan;
    return (x == 1) == (function == ppf) ? highest() : 0;
  }
  if (std::isnan(x)) return x;
  const bool is_density = function == pdf || function == logpdf;
  if (x >= 0 && (x < highest() || (is_density && x == highest() && x < kInf))) {
    return inside(function, x);
  }
  const bool is_one = !is_density && (x > 0) == (function == cdf || function == logcdf);
  if (function == pdf || function == cdf || function == sf) return is_one;
  return is_one ? 0 : -kInf;
}

const Lookup& TabulatedDistribution::table(Function function) const {
  return tables_[static_cast<int>(function)].get(
      [&] { return is_quantile(function) ? tabulate_quantile(function) : tabulate(function); });
}

Lookup TabulatedDistribution::tabulate(Function function) const {
  using enum Distribution::Function;
  auto [breaks, guide_offset, floor] = layout();
  Lookup::Options options{floor > 0 ? floored_fit(function, floor) : relative_fit(function),
                          guide_offset, 0, kInf};
  if (function == logpdf || function == logcdf || function == logsf) options.least = -kInf;
  if (function == cdf || function == sf) options.greatest = 1;
  if (function == logcdf || function == logsf) options.greatest = 0;
  const auto f = [&, least = std::log(floor)](double edge, double offset) {
    const double y = beside(function, edge, offset);
    return function == logpdf && y < least ? kNan : y;
  };
  // Near a finite end, x has too few digits for a small tail to be smooth in it.
  if (floor == 0 && breaks.back() > 0.9999 * highest()) {
    breaks = breaks_between(std::min(breaks.front(), highest() / 2), 0.9999 * highest(), breaks);
  }
  return Lookup(f, std::move(breaks), options);
}

Lookup TabulatedDistribution::tabulate_quantile(Function function) const {
  const Function inverse = function == Function::ppf ? Function::cdf : Function::sf;
  const Layout plan = layout();
  std::vector<double> breaks;
  for (double x : plan.breaks) breaks.push_back(exact(inverse, x));
  for (auto [x, probability] : atoms()) {
    const double at = exact(inverse, x);
    breaks.insert(breaks.end(),
                  {at, function == Function::ppf ? at - probability : at + probability});
  }
  for (double q = 0.5; q > kRarest; q /= 2) breaks.insert(breaks.end(), {q, 1 - q});
  // At an edge a quantile may jump, so take it from just inside the piece.
  const auto f = [&](double edge, double offset) {
    return inside(function,
                  offset == 0 ? edge + std::copysign(2e-15 * edge, offset) : edge + offset);
  };
  const FitOptions fit{.absolute = plan.floor > 0 ? kTolerance : 0,
                       .relative = plan.floor > 0 ? 0 : kTolerance,
                       .min_width = 1e-6,
                       .monotonic_above = 0};
  return Lookup(f, breaks_between(kRarest, 1 - kRarest, std::move(breaks)), {fit, 1, 0, highest()});
}

}  // namespace firstpath
