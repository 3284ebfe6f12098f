#include "analytic/distributions/circular_distribution.hpp"

#include <cmath>
#include <stdexcept>

#include "firstpath/geometry.hpp"
#include "numerics/roots.hpp"
#include "support/checks.hpp"

namespace firstpath {
namespace {

constexpr double kFloor = 1e-6;

/// Gives a piece too narrow to split the constant density that holds its mass.
void flatten(Piece<16>& piece, const EdgeFunction& density, double tolerance) {
  const double width = piece.high - piece.low;
  const auto in_log_offset = [&](double t) {
    const double offset = width / 2 * std::exp(-t);
    return offset * (density(piece.low, offset) + density(piece.high, -offset));
  };
  const std::vector<double> breaks{0, 2, 5, 10, 15, 20, 30, 45, 70};
  piece.c = {integrate(pointwise(in_log_offset), breaks, {tolerance, 1e-15}) / width};
  piece.converged = true;
}

}  // namespace

CircularDensity symmetric_about(double centre, double width,
                                std::function<double(double)> log_density) {
  centre = (wrap_angle(centre) + 2 * kPi) - 2 * kPi;  // so that a whole turn adds exactly
  CircularDensity spec{.log_density = [=](double edge, double offset) {
    return log_density(std::abs(std::remainder(edge - centre, 2 * kPi) + offset));
  }};
  spec.breaks = {centre, wrap_angle(centre + kPi)};
  for (double turn = 1; turn > std::max(width, 4e-16); turn /= 3) {
    spec.breaks.insert(spec.breaks.end(), {wrap_angle(centre - turn), wrap_angle(centre + turn)});
  }
  return spec;
}

CircularDistribution::CircularDistribution(CircularDensity spec)
    : log_density_(std::move(spec.log_density)) {
  std::sort(spec.atoms.begin(), spec.atoms.end(), [](auto a, auto b) { return a.value < b.value; });
  for (const Weighted& atom : spec.atoms) {
    if (atom.weight == 0) continue;
    if (atoms_.empty() || atom.value > atoms_.back().value) atoms_.push_back({atom.value, 0});
    atoms_.back().weight += atom.weight;
    spec.breaks.push_back(atom.value);
  }
  for (const Weighted& atom : atoms_) atoms_below_.push_back(atoms_below_.back() + atom.weight);

  const EdgeFunction density = [&](double edge, double offset) {
    return std::exp(log_density_(edge, offset));
  };
  const double narrowest = 1e-15;
  std::sort(spec.kinks.begin(), spec.kinks.end());
  auto pieces = fit<16>(density, breaks_between(0, 2 * kPi, std::move(spec.breaks)),
                        {.absolute = spec.tolerance * kFloor,
                         .relative = spec.tolerance,
                         .min_width = narrowest,
                         .kinks = spec.kinks});
  for (auto& piece : pieces) {
    if (!piece.converged && piece.high - piece.low <= narrowest) {
      flatten(piece, density, spec.tolerance);
    }
  }
  require_converged(pieces, "the density of the angle of arrival");
  edges_ = edges_of(pieces);
  density_ = Cumulative(std::move(pieces), 0, 0);

  total_ = density_.total() + atoms_below_.back();
  if (!(std::abs(total_ - 1) <= (spec.tolerance > 1e-7 ? 1e-2 : 2e-8))) {
    throw std::runtime_error("the angle of arrival has a total probability of " + to_text(total_));
  }
  for (double edge : edges_) cdf_at_edges_.push_back(tail(edge, false));
  for (Weighted& atom : atoms_) atom.weight /= total_;
}

double CircularDistribution::tail(double x, bool upper, bool before_atom) const {
  const auto passed = [&](const Weighted& atom) {
    return before_atom ? atom.value < x : atom.value <= x;
  };
  const double below =
      atoms_below_[std::partition_point(atoms_.begin(), atoms_.end(), passed) - atoms_.begin()];
  const double mass =
      upper ? density_.above(x) + (atoms_below_.back() - below) : density_.below(x) + below;
  return std::min(1.0, mass / total_);
}

double CircularDistribution::quantile(double probability, bool upper) const {
  const double target = upper ? 1 - probability : probability;
  const std::size_t i = std::lower_bound(cdf_at_edges_.begin(), cdf_at_edges_.end() - 1,
                                         std::min(target, cdf_at_edges_.back())) -
                        cdf_at_edges_.begin();
  if (i == 0) return 0;
  const double low = edges_[i - 1], high = edges_[i], last = std::nextafter(2 * kPi, 0.0);
  const double start = cdf_at_edges_[i - 1], end = tail(high, false, true);
  if (target >= end) return std::min(high, last);
  // Just past a piece's start its integral is mostly rounding, so a chord stands in for it.
  const double level = std::max(target, start + 1e-12 * (end - start));
  const auto residual = [&](double x) -> ValueAndSlope {
    return {tail(x, false, true) - level, density_.pieces()[i - 1](x) / total_};
  };
  const double guess = low + (high - low) * (level - start) / (end - start);
  double root = find_root(residual, low, high, guess, 1e-9 * (high - low));
  if (target < level) root = low + (root - low) * ((target - start) / (level - start));
  return std::min(std::clamp(root, low, high), last);
}

double CircularDistribution::inside(Function function, double x) const {
  if (is_quantile(function)) return quantile(x, function == Function::isf);
  const double y = beside(function, x, x < highest() ? 0.0 : -0.0);
  // The interpolant does not hold a tiny density to relative accuracy.
  if (function == Function::logpdf && y < std::log(kFloor)) {
    return log_density_(x, x < highest() ? 0.0 : -0.0) - std::log(total_);
  }
  return function == Function::pdf ? std::max(y, 0.0) : y;
}

double CircularDistribution::beside(Function function, double edge, double offset) const {
  using enum Distribution::Function;
  const bool backwards = std::signbit(offset);
  if (function == pdf || function == logpdf) {
    const auto& pieces = density_.pieces();
    const auto& piece = pieces[find_piece(pieces, backwards ? std::nextafter(edge, -1.0) : edge)];
    const double y = piece.at(piece.local(edge) + 2 * offset / (piece.high - piece.low)) / total_;
    return function == pdf ? y : std::log(std::max(y, 0.0));
  }
  const double x = edge + offset;
  const double y = tail(x, function == sf || function == logsf, backwards && x == edge);
  return function == cdf || function == sf ? y : std::log(y);
}

TabulatedDistribution::Layout CircularDistribution::layout() const { return {edges_, 8, kFloor}; }

double CircularDistribution::expect(const Integrand& f, double from, double to,
                                    Tolerance tolerance) const {
  tolerance.absolute += 2e-15;  // about an ulp of the angle
  double sum = density_.weigh(f, from, to, tolerance) / total_;
  for (const auto& [angle, probability] : atoms_) {
    if (angle < from || angle > to) continue;
    double y;
    f({&angle, 1}, {&y, 1});
    sum += probability * y;
  }
  return sum;
}

}  // namespace firstpath
