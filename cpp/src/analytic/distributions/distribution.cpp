#include "firstpath/distribution.hpp"

#include <cmath>
#include <stdexcept>

#include "analytic/distributions/tabulated_distribution.hpp"
#include "numerics/constants.hpp"
#include "numerics/kernels.hpp"
#include "simd/dispatch.hpp"
#include "support/checks.hpp"
#include "support/interrupt.hpp"

namespace firstpath {
namespace {

Mapping mapping_of(Function function, double origin, double divisor) {
  if (is_quantile(function)) return {.y_scale = 1 / divisor, .y_origin = origin};
  Mapping mapping{origin, divisor};
  if (function == Function::pdf) mapping.y_scale = divisor;
  if (function == Function::logpdf && divisor != 1) mapping.y_origin = std::log(divisor);
  return mapping;
}

template <class F>
double mean_of(const TabulatedDistribution& standard, F f, double tolerance = 1e-11) {
  return standard.expect(pointwise(f), 0, standard.highest(), {tolerance});
}

}  // namespace

Distribution::Distribution(std::shared_ptr<const TabulatedDistribution> standard, double origin,
                           double divisor)
    : standard_(std::move(standard)), origin_(origin), divisor_(divisor) {}

double Distribution::operator()(Function function, double x) const {
  (*this)(function, {&x, 1}, {&x, 1});
  return x;
}

void Distribution::operator()(Function function, std::span<const double> x,
                              std::span<double> out) const {
  if (out.size() != x.size()) {
    refuse("out", "have the " + std::to_string(x.size()) + " values of x",
           static_cast<double>(out.size()));
  }
  const Lookup& table = standard_->table(function);
  const Mapping mapping = mapping_of(function, origin_, divisor_);
  const auto lookup = kernels<NumericKernels>().lookup;
  Miss misses[kBlock];
  for (std::size_t start = 0; start < x.size(); start += kBlock) {
    const std::size_t missed = lookup(table.table(), mapping, &x[start], &out[start],
                                      std::min(kBlock, x.size() - start), misses);
    for (auto [index, argument] : std::span(misses, missed)) {
      double t = (argument - mapping.x_origin) * mapping.x_scale;
      if (!is_quantile(function) && argument == highest()) t = standard_->highest();
      double y = table.search(t);
      if (std::isnan(y)) {
        y = standard_->exact(function, t);
        if (t > 0) check_interrupt();
      }
      out[start + index] = y * mapping.y_scale + mapping.y_origin;
    }
    if (start % (1024 * kBlock) == 1023 * kBlock) check_interrupt();
  }
}

bool Distribution::is_built(Function function) const { return standard_->has_table(function); }

void Distribution::sample(std::uint64_t seed, std::span<double> out) const {
  double uniform[kBlock];
  for (std::size_t start = 0; start < out.size(); start += kBlock) {
    const std::size_t n = std::min(kBlock, out.size() - start);
    kernels<NumericKernels>().uniforms(seed, start / kBlock, uniform);
    (*this)(Function::ppf, {uniform, n}, out.subspan(start, n));
    if (start % (1024 * kBlock) == 0) check_interrupt();
  }
}

double Distribution::lowest() const { return origin_; }

double Distribution::highest() const { return origin_ + standard_->highest() * (1 / divisor_); }

std::vector<Weighted> Distribution::atoms() const {
  auto atoms = standard_->atoms();
  for (Weighted& atom : atoms) atom.value = origin_ + atom.value / divisor_;
  return atoms;
}

std::vector<double> Distribution::breaks() const {
  auto breaks = standard_->layout().breaks;
  for (double& each : breaks) each = origin_ + each / divisor_;
  return breaks;
}

double Distribution::mean() const {
  return origin_ + mean_of(*standard_, [](double x) { return x; }) / divisor_;
}

double Distribution::central_moment(int order) const {
  const double centre = mean_of(*standard_, [](double x) { return x; });
  return mean_of(*standard_, [&](double x) { return std::pow((x - centre) / divisor_, order); });
}

double Distribution::entropy() const {
  const auto surprise = [&](double x) {
    const double density = standard_->exact(Function::pdf, x);
    return density > 0 ? -std::log(density) : 0;
  };
  return standard_->expect(pointwise(surprise), 0, standard_->highest(), {1e-9, 1e-9}) -
         std::log(divisor_);
}

double Distribution::expect(const Integrand& f, double from, double to, double tolerance) const {
  from = std::max(0.0, (from - origin_) * divisor_);
  to = to >= highest() ? standard_->highest() : (to - origin_) * divisor_;
  if (!(from <= to)) return 0;
  std::vector<double> moved;
  const auto shifted = [&](std::span<const double> x, std::span<double> y) {
    moved.clear();
    for (double each : x) moved.push_back(origin_ + each / divisor_);
    f(moved, y);
  };
  return standard_->expect(shifted, from, to, {tolerance});
}

}  // namespace firstpath
