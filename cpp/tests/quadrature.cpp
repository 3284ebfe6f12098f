#include "numerics/quadrature.hpp"

#include <stdexcept>

#include "check.hpp"
#include "numerics/constants.hpp"
#include "numerics/measure.hpp"

using namespace firstpath;

namespace {

template <class Function>
double integral(Function f, const std::vector<double>& breaks, double tolerance = 1e-12) {
  return integrate(pointwise(f), breaks, {tolerance});
}

void rules_are_exact_for_polynomials() {
  for (int power = 0; power <= 31; ++power) {
    int calls = 0;
    const auto f = [&](double x) { return ++calls, std::pow(x, power); };
    CHECK_NEAR(integral(f, {0, 1}, 1), 1.0 / (power + 1), 1e-15);
    CHECK(calls == 21);
  }
  double sum = 0;
  for (auto [x, weight] : gauss_legendre(6)) sum += weight * std::pow(x, 11);
  CHECK_NEAR(sum, 1.0 / 12, 1e-15);
}

void awkward_integrands() {
  CHECK_NEAR(integral([](double x) { return 1 / std::sqrt(x); }, {0, 4}), 4, 1e-11);
  CHECK_NEAR(integral([](double x) { return std::log(x); }, {0, 1}), -1, 1e-11);
  CHECK_NEAR(integral([](double x) { return std::exp(-x); }, {0, kInf}), 1, 1e-12);
  CHECK_NEAR(integral([](double x) { return 1 / (1 + x * x); }, {0, 3, kInf}), kPi / 2, 1e-12);

  int calls = 0;
  const auto kinked = [&](double x) { return ++calls, std::abs(x - 0.3); };
  CHECK_NEAR(integral(kinked, {0, 0.3, 1}), 0.29, 1e-15);
  CHECK(calls == 42);
  calls = 0;
  CHECK_NEAR(integral(kinked, {1, 1 + 0x1p-20}), 0x1p-20 * (0.7 + 0x1p-21), 1e-20);
  CHECK(calls == 21);
}

void failure_is_an_error() {
  CHECK_THROWS(std::runtime_error, integral([](double x) { return std::sin(1e9 * x); }, {0, 1}));
  CHECK(std::isnan(integral([](double) { return kNan; }, {0, 1})));
}

void tails_are_relative() {
  // The integrals of e^-b / sqrt(b) are sqrt(pi) times erf and erfc of sqrt(b).
  const Measure measure({.log_shape = [](double b) { return -b - std::log(b) / 2; }, .reach = 900});
  const double log_total = std::log(kPi) / 2;
  CHECK_NEAR(measure.log_total(), log_total, 1e-10);
  for (double b : {1e-300, 1e-40, 1e-5, 0.5, 20.0, 650.0}) {
    CHECK_NEAR(measure.log_below(std::log(b)), log_total + std::log(std::erf(std::sqrt(b))), 1e-9);
    CHECK_NEAR(measure.log_above(std::log(b)), log_total + std::log(std::erfc(std::sqrt(b))), 1e-9);
  }
}

}  // namespace

int main() {
  rules_are_exact_for_polynomials();
  awkward_integrands();
  failure_is_an_error();
  tails_are_relative();
  return check::status();
}
