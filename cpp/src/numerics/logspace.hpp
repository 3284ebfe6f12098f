// Arithmetic on numbers that are held as their logarithms.
#pragma once

#include <algorithm>
#include <cmath>

#include "numerics/constants.hpp"

namespace firstpath {

/// log(e^a + e^b)
inline double log_add(double a, double b) {
  if (a < b) std::swap(a, b);
  return b == -kInf || a == kInf ? a : a + std::log1p(std::exp(b - a));
}

/// log(1 - e^x), for x <= 0
inline double log_complement(double x) {
  return x > -std::numbers::ln2 ? std::log(-std::expm1(x)) : std::log1p(-std::exp(x));
}

/// A running sum of terms `factor * e^exponent`, at one exponential a term.
class LogSum {
 public:
  void add(double exponent, double factor = 1) {
    if (exponent == -kInf || factor == 0) return;
    if (exponent <= exponent_) {
      sum_ += factor * std::exp(exponent - exponent_);
    } else {
      sum_ = sum_ * std::exp(exponent_ - exponent) + factor;
      exponent_ = exponent;
    }
  }
  /// The greatest exponent so far.
  double log_scale() const { return exponent_; }
  double log() const { return exponent_ == kInf ? kInf : exponent_ + std::log(sum_); }

 private:
  double exponent_ = -kInf, sum_ = 0;
};

}  // namespace firstpath
