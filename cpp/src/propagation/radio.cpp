#include "propagation/radio.hpp"

#include <algorithm>
#include <cmath>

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

// ITU-R P.526: a loss of 6.9 + 20 log10(sqrt((v - 0.1)^2 + 1) + v - 0.1) dB.
double Radio::diffraction(double bend, double before, double after) const {
  const double v = bend * std::sqrt(2 * before * after / (wavelength * (before + after)));
  return 0.451855944 / (std::sqrt((v - 0.1) * (v - 0.1) + 1) + v - 0.1);
}

double Radio::range(double gain, double limit) const {
  return std::min(gain / (kFaintest * threshold), limit);
}

double Radio::range(double gain, double limit, double before, double bend) const {
  const auto is_heard = [&](double leg) {
    return before + leg < gain * diffraction(bend, before, leg) / (kFaintest * threshold);
  };
  double near = 0, far = range(gain, limit) - before;
  if (!(far > 0) || is_heard(far)) return far;
  for (int step = 0; step < 7; ++step) {
    const double leg = (near + far) / 2;
    (is_heard(leg) ? near : far) = leg;
  }
  return near > 0 ? far : 0;
}

}  // namespace firstpath
