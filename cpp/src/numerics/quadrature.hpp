#pragma once

#include <functional>
#include <span>
#include <vector>

namespace firstpath {

/// Fills `y` with a function's values at `x`. Batches let vector kernels and NumPy take part.
using Integrand = std::function<void(std::span<const double> x, std::span<double> y)>;

template <class Function>
Integrand pointwise(Function f) {
  return [f](std::span<const double> x, std::span<double> y) {
    for (std::size_t i = 0; i < x.size(); ++i) y[i] = f(x[i]);
  };
}

/// The error allowed is `absolute` plus `relative` times the integral of |f|.
struct Tolerance {
  double relative;
  double absolute = 0;
};

/// Integrates from the first of the ascending `breaks` to the last, which may be infinite, by
/// 21-point Gauss-Kronrod rules, always halving the interval with the largest error. Ends are never
/// evaluated, so they may be singular. An infinite or NaN integrand gives that result; a tolerance
/// that cannot be met throws std::runtime_error.
double integrate(const Integrand& f, const std::vector<double>& breaks, Tolerance tolerance);

/// `low`, those of `points` strictly between it and `high` in ascending order, and `high`.
std::vector<double> breaks_between(double low, double high, std::vector<double> points);

struct Node {
  double x, weight;
};

/// The Gauss-Legendre rule on [0, 1], for integrals that must vary smoothly with a parameter.
std::vector<Node> gauss_legendre(int points);

}  // namespace firstpath
