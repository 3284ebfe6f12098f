#include "numerics/measure.hpp"

#include "numerics/logspace.hpp"

namespace firstpath {
namespace {

constexpr std::size_t kFewKinks = 150;

}  // namespace

double LogAxis::log_b(double z) const { return -log_add(-z, -std::log(limit)); }

Measure::Measure(Rate rate) : rate_(std::move(rate)), axis_{rate_.limit} {
  interpolate_shape();
  integrate_bulk();
}

void Measure::interpolate_shape() {
  const bool stops_early = rate_.limit == kInf || (rate_.decays && 2 * rate_.reach < rate_.limit);
  const double top = stops_early ? axis_.to_z(rate_.reach) : std::log(rate_.limit) + 42;

  const double bottom = std::log(rate_.least);
  std::vector<double> kinks;
  for (double bias : rate_.kinks) kinks.push_back(axis_.to_z(bias));
  kinks = breaks_between(bottom, top, std::move(kinks));
  const auto coincide = [](double a, double b) { return b - a < 1e-11; };
  kinks.erase(std::unique(kinks.begin(), kinks.end(), coincide), kinks.end());

  // Many kinks are each faint: then the error estimate says which of them matter.
  std::vector<double> breaks = kinks.size() <= kFewKinks ? kinks : std::vector<double>{};
  const double centre = std::log(std::min(rate_.typical, rate_.limit));
  for (double step : {-240, -80, -32, -14, -7, -3, 0, 3, 6}) breaks.push_back(centre + step);
  if (rate_.tolerance > 1e-4) breaks = {centre - 2, centre + 3};

  shape_ =
      fit<16>([&](double z, double offset) { return rate_.log_shape(axis_.from_z(z + offset)); },
              breaks_between(bottom, top, std::move(breaks)),
              {.absolute = rate_.tolerance, .noise = 2e-13, .min_width = 1e-11, .kinks = kinks});
  require_converged(shape_, "the rate of reflections");
}

void Measure::integrate_bulk() {
  const double top = shape_.back().high, step = 0.5;
  std::vector<double> scan;  // of log_mass, downwards from the top
  double peak = -kInf;
  for (double z = top;
       z > shape_.front().low || scan.back() > std::min(peak, -rate_.log_scale) - 29; z -= step) {
    scan.push_back(log_mass(z));
    peak = std::max(peak, scan.back());
  }
  // A first arrival comes near the peak, or sooner if the mean count has passed one by then.
  const double level = std::min(peak, -rate_.log_scale);
  std::size_t first = 0, last = scan.size() - 1;
  while (scan[first + 1] < level - 48) ++first;
  while (scan[last - 1] < level - 28) --last;
  const double low = top - step * static_cast<double>(last);
  double high = top - step * static_cast<double>(first);
  // One step down a cliff would take the bulk to where the interpolant has no digits left.
  for (double back = step / 2; log_mass(high) < level - 80 && back > 1e-12; back /= 2) {
    if (log_mass(high - back) < level - 48) high -= back;
  }
  offset_ = (peak + level) / 2;

  auto breaks = edges_of(shape_);
  for (double z = low + 3; z < high - 1; z += 3) breaks.push_back(z);
  const auto mass = [&](double z, double offset) {
    return std::exp(log_mass(z + offset) - offset_);
  };
  auto pieces = fit<16>(mass, breaks_between(low, high, std::move(breaks)),
                        {.absolute = std::exp(level - 100 - offset_),
                         .relative = rate_.tolerance / 10,
                         .min_width = 1e-11});
  require_converged(pieces, "the count of reflections");

  const bool bounded = rate_.decays || rate_.limit < kInf;
  bulk_ = Cumulative(std::move(pieces), std::exp(log_tail(low, -1) - offset_),
                     bounded ? std::exp(log_tail(high, 1) - offset_) : 0);
  if (bounded) log_total_ = offset_ + std::log(bulk_.total());
}

std::vector<double> Measure::edges() const {
  auto all = edges_of(shape_);
  for (double z : edges_of(bulk_.pieces())) all.push_back(z);
  return breaks_between(std::min(shape_.front().low, bulk_.low()), shape_.back().high,
                        std::move(all));
}

double Measure::log_shape(double z) const {
  if (z > shape_.back().high) return rate_.log_shape(axis_.from_z(z));
  const double bottom = shape_.front().low;
  if (z >= bottom) return shape_[find_piece(shape_, z)](z);
  const double value = log_shape(bottom), power = (log_shape(bottom + 2) - value) / 2;
  return std::abs(power) < 1e-4 ? value : value + std::max(power, -0.5) * (z - bottom);
}

double Measure::log_ceiling(double z) const {
  if (!rate_.decays) return kInf;
  // Out here the shape falls, and the mass does so at least as fast as e^(-z / 4).
  const double held = std::min(z, shape_.back().high);
  return log_shape(held) + std::max(0.0, axis_.log_slope(held)) + 2;
}

/// The integral from z to `side` times infinity, along which the mass must fall.
double Measure::log_tail(double z, double side) const {
  if (std::isinf(z)) return -kInf;
  const double start = log_mass(z), probe = 1e-4;
  if (std::isinf(start)) return start;
  const double decay = std::max((start - log_mass(z + side * probe)) / probe, 0.25);
  // In an exponential tail the rounding of z alone blurs the integrand. So does the rate's own
  // error, which grows with its logarithm once that is past what any probability needs.
  const double noise = 64 * kEpsilon * ((1 + std::abs(z)) * decay + std::abs(start)) +
                       rate_.tolerance * std::max(0.0, std::abs(start) / 1000 - 1);
  if (!(noise < 1e-4)) return start - std::log(std::min(decay, std::abs(start)));
  const auto scaled = [&](double u) {
    return u > 400 ? 0 : std::exp(log_mass(z + side * u / decay) - start);
  };
  const Tolerance tolerance{std::max(rate_.tolerance, noise)};
  return start + std::log(integrate(pointwise(scaled), {0, 4, kInf}, tolerance) / decay);
}

double Measure::log_below(double z) const {
  if (z < bulk_.low()) return log_tail(z, -1);
  if (z <= bulk_.high()) return offset_ + std::log(bulk_.below(z));
  return log_total_ < kInf || z == kInf ? log_total_ : log_tail(z, -1);
}

double Measure::log_above(double z) const {
  if (z == kInf) return -kInf;
  if (log_total_ == kInf) return kInf;
  if (z > bulk_.high()) return log_tail(z, 1);
  if (z >= bulk_.low()) return offset_ + std::log(bulk_.above(z));
  return log_total_ + log_complement(log_below(z) - log_total_);
}

double Measure::log_between(double low, double high) const {
  if (low >= high) return -kInf;
  const double from = axis_.to_z(low), to = axis_.to_z(high);
  double whole = log_below(to), part = log_below(from);
  if (log_above(from) < whole) whole = log_above(from), part = log_above(to);
  if (std::isinf(whole)) return whole;
  if (part < whole - 1e-2) return whole + log_complement(part - whole);
  // The difference would cancel, so the interval is short: integrate it directly.
  const double start = log_shape(from), width = high - low;
  const auto scaled = [&](double t) {
    return std::exp(log_shape(axis_.to_z(low + t * width)) - start);
  };
  const Tolerance tolerance{std::max(rate_.tolerance, 1e-12 * std::abs(start))};
  return start + std::log(width * integrate(pointwise(scaled), {0, 1}, tolerance));
}

}  // namespace firstpath
