#include "likelihood/links/bias_profile.hpp"

#include "numerics/logspace.hpp"

namespace firstpath {
namespace {

// Beyond these tails the law is slow, and has settled into forms that are easy to continue.
constexpr double kLowerTail = 1e-10, kUpperTail = 1e-16;

/// H = -log(1 - cdf), and its slope by z.
ValueAndSlope count_at(const FirstArrival& law, double z, bool is_upper) {
  const double count = -(is_upper ? law.log_sf(z) : log_complement(law.log_cdf(z)));
  return {count, std::exp(law.log_pdf(z) + law.axis().log_slope(z) + count)};
}

/// Goes on from z0 as an exponential tail, which falls linearly to zero at the greatest bias.
ValueAndSlope continued(const LogAxis& axis, double z0, ValueAndSlope start, double z) {
  const double b0 = axis.from_z(z0), b = axis.from_z(z), log_limit = std::log(axis.limit);
  const double rate = std::max(0.0, start.slope - b0 / axis.limit) / std::exp(axis.log_slope(z0));
  const double cut = axis.limit < kInf ? log_add(z, log_limit) - log_add(z0, log_limit) : 0;
  return {start.value + rate * (b - b0) + cut, rate * std::exp(axis.log_slope(z)) + b / axis.limit};
}

ValueAndSlope log_of(ValueAndSlope x) { return {std::log(x.value), x.slope / x.value}; }

}  // namespace

BiasProfile::BiasProfile(const FirstArrival& law, std::span<const double> nodes)
    : axis_(law.axis()), nodes_(nodes), centre_(law.median()) {
  const double low = law.solve(std::log(kLowerTail), false);
  const double high = law.solve(std::log(kUpperTail), true);
  const ValueAndSlope first = log_of(count_at(law, low, false)), last = count_at(law, high, true);
  for (double v : nodes) {
    const double z = centre_ + v;
    if (z < low) {  // a power of the bias
      values_.push_back({first.value + first.slope * (z - low), first.slope});
    } else {
      values_.push_back(
          log_of(z > high ? continued(axis_, high, last, z) : count_at(law, z, v > 0)));
    }
  }
}

ValueAndSlope BiasProfile::between(std::size_t node, double t) const {
  const double width = nodes_[node + 1] - nodes_[node];
  const double rise = values_[node + 1].value - values_[node].value;
  const double c1 = values_[node].slope * width;
  const double c3 = c1 + values_[node + 1].slope * width - 2 * rise, c2 = rise - c1 - c3;
  return {values_[node].value + t * (c1 + t * (c2 + t * c3)),
          (c1 + t * (2 * c2 + 3 * t * c3)) / width};
}

ValueAndSlope BiasProfile::inverse(double y) const {
  if (y <= values_.front().value) return {nodes_.front(), 0};
  if (y >= values_.back().value) return {nodes_.back(), 0};
  const auto is_below = [&](const ValueAndSlope& each) { return each.value <= y; };
  const std::size_t node =
      std::partition_point(values_.begin() + 1, values_.end() - 1, is_below) - values_.begin() - 1;
  const double width = nodes_[node + 1] - nodes_[node];
  const auto residual = [&](double t) -> ValueAndSlope {
    const auto [value, slope] = between(node, t);
    return {value - y, slope * width};
  };
  const double t = std::clamp(find_root(residual, 0, 1, 0.5, 1e-4), 0.0, 1.0);
  return {nodes_[node] + t * width, 1 / std::max(between(node, t).slope, 0.02)};
}

BiasProfile::Moments BiasProfile::moments() const {
  // The mean of b^k is the integral of k b^(k-1) exp(-H).
  static const auto rule = gauss_legendre(4);
  double mean = 0, square = 0;
  for (std::size_t node = 0; node + 1 < nodes_.size() && values_[node].value < 4.5; ++node) {
    const double width = nodes_[node + 1] - nodes_[node];
    for (auto [t, weight] : rule) {
      const double bias = bias_at(nodes_[node] + t * width),
                   stretch = bias * (1 - bias / axis_.limit);
      const double part = weight * width * stretch * std::exp(-std::exp(between(node, t).value));
      mean += part;
      square += 2 * bias * part;
    }
  }
  return {mean, std::sqrt(square - mean * mean)};
}

}  // namespace firstpath
