#include "likelihood/convolution.hpp"

#include "numerics/kernels.hpp"
#include "simd/dispatch.hpp"

namespace firstpath {
namespace {

constexpr double kClear = 8;      // standard deviations from an end, past which it is not felt
constexpr double kSliver = 2e-4;  // next to an end, over which the noise is as good as constant
const double kLogRootTwoPi = std::log(2 * kPi) / 2;

}  // namespace

Convolution::Convolution(const FirstArrival& bias, double noise, double limit)
    : bias_(bias), noise_(noise), log_noise_(std::log(noise)), limit_(limit / noise) {
  add_nodes(0, 1);
  if (limit < kInf) add_nodes(limit_, -1);
}

double Convolution::log_density(double x) const {
  return bias_.log_pdf(std::log(x) + log_noise_) + log_noise_;
}

double Convolution::log_density_slope(double x) const {
  return (log_density(1.001 * x) - log_density(0.999 * x)) / (0.002 * x);
}

/// Gauss-Legendre panels that are geometric within one standard deviation of the end.
void Convolution::add_nodes(double end, double inward) {
  static const auto rule = gauss_legendre(4);
  const double span = std::min(2 * kClear, limit_ / 2), sliver = kSliver * std::min(1.0, span);
  nodes_.push_back(end + inward * sliver / 2);
  log_masses_.push_back(end == 0 ? bias_.exact(Function::logcdf, sliver * noise_)
                                 : log_density(nodes_.back()) + std::log(sliver));
  for (double from = sliver; from < span;) {
    const double to = std::min({span, 2.7 * from, from + 1.25}), log_ratio = std::log(to / from);
    for (auto [t, weight] : rule) {
      const double offset = from * std::exp(t * log_ratio);
      nodes_.push_back(end + inward * offset);
      log_masses_.push_back(log_density(nodes_.back()) + std::log(weight * log_ratio * offset));
    }
    from = to;
  }
}

/// A five-point Gauss-Hermite rule, centred where the integrand peaks.
ValueAndSlope Convolution::around(double mode, double v) const {
  constexpr Node kRule[] = {{-2.8569700138728056, 0.011257411327720691},
                            {-1.3556261799742659, 0.2220759220056126},
                            {0, 8.0 / 15},
                            {1.3556261799742659, 0.2220759220056126},
                            {2.8569700138728056, 0.011257411327720691}};
  const double tilt = mode - v, centre = log_density(mode);
  double sum = 0, moment = 0;
  for (auto [x, weight] : kRule) {
    const double exponent = x == 0 ? 0 : log_density(mode + x) - centre - x * tilt;
    const double term = weight * std::exp(std::min(exponent, 50.0));
    sum += term;
    moment += term * x;
  }
  return {centre - tilt * tilt / 2 + std::log(sum) - log_noise_, tilt + moment / sum};
}

ValueAndSlope Convolution::operator()(double v) const {
  if (v > kClear / 2 && limit_ > 2 * kClear) {
    // The peak of f(x) N(v - x) is where x = v + (log f)'(x).
    double mode = v, slope = 0;
    for (int step = 0; step < 30 && (step == 0 || std::abs(v + slope - mode) > 0.05); ++step) {
      if (step > 1 && mode == std::clamp(v + slope, kClear, limit_)) break;
      mode = std::clamp(v + slope, kClear, limit_);
      slope = log_density_slope(mode);
    }
    mode = v + slope;
    if (mode > kClear && mode < limit_ - kClear) {
      if (mode < 300) return around(mode, v);
      return {log_density(mode) - slope * slope / 2 - log_noise_, slope};  // log f is linear here
    }
  }
  std::vector<double> terms(nodes_.size());
  for (std::size_t i = 0; i < terms.size(); ++i) {
    terms[i] = log_masses_[i] - (v - nodes_[i]) * (v - nodes_[i]) / 2;
  }
  const double largest = *std::max_element(terms.begin(), terms.end());
  for (double& term : terms) term -= largest;
  kernels<NumericKernels>().exp(terms.data(), terms.data(), terms.size());
  double sum = 0, moment = 0;
  for (std::size_t i = 0; i < terms.size(); ++i) {
    sum += terms[i];
    moment += terms[i] * (nodes_[i] - v);
  }
  return {largest + std::log(sum) - kLogRootTwoPi - log_noise_, moment / sum};
}

}  // namespace firstpath
