#include "propagation/radio.hpp"

#include <cmath>

#include "numerics/constants.hpp"

namespace firstpath {
namespace {

constexpr double kSpeedOfLight = 299'792'458;
constexpr double kFaintest = 0.4;  // of the threshold: it is heard 6% of the time

}  // namespace

Radio::Radio(double frequency, double margin_db, double reach)
    : wavelength(kSpeedOfLight / frequency), threshold(std::pow(10, -margin_db / 20) / reach) {}

double Radio::reflection(double cosine) const {
  const double inside = std::sqrt(permittivity - 1 + cosine * cosine);
  return (inside - cosine) / (inside + cosine);
}

// A knife edge leaves a half on the shadow's edge, and 1 / (pi sqrt(2) v) deep in it.
double Radio::diffraction(double bend, double before, double after) const {
  const double v = bend * std::sqrt(2 * before * after / (wavelength * (before + after)));
  return 1 / (2 + kPi * std::sqrt(2.0) * v);
}

double Radio::chance_heard(double gain, double length) const {
  const double ratio = gain / (length * threshold), odds = ratio * ratio * ratio;
  return odds / (1 + odds);
}

double Radio::longest(double gain) const { return gain / (kFaintest * threshold); }

}  // namespace firstpath
