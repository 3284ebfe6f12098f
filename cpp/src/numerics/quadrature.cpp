#include "numerics/quadrature.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "numerics/constants.hpp"
#include "support/checks.hpp"
#include "support/interrupt.hpp"

namespace firstpath {
namespace {

constexpr int kPoints = 21;
constexpr std::size_t kMaxSplits = 50'000;

// The positive abscissae, descending, then zero. Every second one belongs to the Gauss rule.
constexpr double kAbscissae[] = {0.9956571630258080807,
                                 0.9739065285171717201,
                                 0.9301574913557082260,
                                 0.8650633666889845107,
                                 0.7808177265864168971,
                                 0.6794095682990244062,
                                 0.5627571346686046833,
                                 0.4333953941292471908,
                                 0.2943928627014601981,
                                 0.1488743389816312109,
                                 0};
constexpr double kKronrod[] = {0.0116946388673718743, 0.0325581623079647275, 0.0547558965743519960,
                               0.0750396748109199528, 0.0931254545836976055, 0.1093871588022976419,
                               0.1234919762620658511, 0.1347092173114733259, 0.1427759385770600808,
                               0.1477391049013384914, 0.1494455540029169057};
constexpr double kGauss[] = {0.0666713443086881376, 0.1494513491505805931, 0.2190863625159820440,
                             0.2692667193099963551, 0.2955242247147528702};

struct Interval {
  double low, high, value, magnitude, error;
  bool operator<(const Interval& other) const { return error < other.error; }
};

Interval apply_rule(const Integrand& f, double low, double high) {
  const double half = (high - low) / 2, middle = low + half;
  double x[kPoints], y[kPoints];
  for (int i = 0; i <= 10; ++i) {
    x[i] = middle - half * kAbscissae[i];
    x[20 - i] = middle + half * kAbscissae[i];
  }
  f(x, y);
  double kronrod = 0, gauss = 0, magnitude = 0;
  for (int i = 0; i < kPoints; ++i) {
    const int k = std::min(i, 20 - i);
    kronrod += kKronrod[k] * y[i];
    magnitude += kKronrod[k] * std::abs(y[i]);
    if (k % 2 == 1) gauss += kGauss[k / 2] * y[i];
  }
  return {low, high, half * kronrod, half * magnitude, half * std::abs(kronrod - gauss)};
}

double integrate_finite(const Integrand& f, const std::vector<double>& breaks,
                        Tolerance tolerance) {
  std::vector<Interval> heap;
  double magnitude = 0, error = 0;
  const auto add = [&](double low, double high) {
    heap.push_back(apply_rule(f, low, high));
    magnitude += heap.back().magnitude;
    error += heap.back().error;
    std::push_heap(heap.begin(), heap.end());
    if (heap.size() % 8 == 0) check_interrupt();
  };
  for (std::size_t i = 1; i < breaks.size(); ++i) {
    if (breaks[i - 1] < breaks[i]) add(breaks[i - 1], breaks[i]);
  }

  for (std::size_t splits = 0;
       std::isfinite(magnitude) && error > tolerance.absolute + tolerance.relative * magnitude;
       ++splits) {
    std::pop_heap(heap.begin(), heap.end());
    const Interval worst = heap.back();
    const double middle = worst.low + (worst.high - worst.low) / 2;
    if (splits == kMaxSplits || middle <= worst.low || middle >= worst.high) {
      throw std::runtime_error("an integral did not converge: its error is still " +
                               to_text(error) + " in " + to_text(magnitude));
    }
    heap.pop_back();
    magnitude -= worst.magnitude;
    error -= worst.error;
    add(worst.low, middle);
    add(middle, worst.high);
  }
  double sum = 0;
  for (const Interval& interval : heap) sum += interval.value;
  return sum;
}

}  // namespace

double integrate(const Integrand& f, const std::vector<double>& breaks, Tolerance tolerance) {
  if (breaks.back() < kInf) return integrate_finite(f, breaks, tolerance);
  // x = start + (1 - t) / t puts infinity at t = 0, where floating point is finest.
  const std::vector<double> finite(breaks.begin(), breaks.end() - 1);
  const auto mapped = [&](std::span<const double> t, std::span<double> y) {
    double x[kPoints];
    for (int i = 0; i < kPoints; ++i) x[i] = finite.back() + (1 - t[i]) / t[i];
    f(x, y);
    for (int i = 0; i < kPoints; ++i) y[i] = y[i] / t[i] / t[i];
  };
  tolerance.absolute /= 2;
  return integrate_finite(f, finite, tolerance) + integrate_finite(mapped, {0, 0.2, 1}, tolerance);
}

std::vector<double> breaks_between(double low, double high, std::vector<double> points) {
  std::erase_if(points, [&](double x) { return !(x > low && x < high); });
  points.insert(points.end(), {low, high});
  std::sort(points.begin(), points.end());
  points.erase(std::unique(points.begin(), points.end()), points.end());
  return points;
}

std::vector<Node> gauss_legendre(int points) {
  std::vector<Node> rule;
  for (int i = 0; i < points; ++i) {
    double x = -std::cos(kPi * (i + 0.75) / (points + 0.5)), slope = 0;
    for (int step = 0; step < 8; ++step) {  // Newton's method on the Legendre polynomial
      double p = 1, previous = 0;
      for (int k = 1; k <= points; ++k) {
        const double next = ((2 * k - 1) * x * p - (k - 1) * previous) / k;
        previous = p;
        p = next;
      }
      slope = points * (x * p - previous) / (x * x - 1);
      x -= p / slope;
    }
    rule.push_back({(1 + x) / 2, 1 / ((1 - x * x) * slope * slope)});
  }
  return rule;
}

}  // namespace firstpath
