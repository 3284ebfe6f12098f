// A positive function of the bias, with integrals that keep their relative accuracy in both tails.
#pragma once

#include <cmath>
#include <functional>
#include <vector>

#include "numerics/constants.hpp"
#include "numerics/cumulative.hpp"

namespace firstpath {

/// z = log(b / (1 - b / limit)) maps (0, limit) to the whole line. Powers and logarithms of b are
/// smooth in z, and whatever is integrable at either end decays exponentially in it.
struct LogAxis {
  double limit = kInf;

  double to_z(double b) const {
    return limit == kInf ? std::log(b) : std::log(b) - std::log((limit - b) / limit);
  }
  double from_z(double z) const {
    return limit == kInf ? std::exp(z) : std::fmin(limit, std::exp(log_b(z)));
  }
  /// log(db/dz)
  double log_slope(double z) const { return limit == kInf ? z : 2 * log_b(z) - z; }

 private:
  double log_b(double z) const;
};

/// A rate per metre of bias: exp(log_scale + log_shape(b)). The scale may underflow.
struct Rate {
  std::function<double(double)> log_shape;
  double log_scale = 0;
  double limit = kInf;       ///< the rate is zero from here on
  double typical = 1;        ///< a bias at which it changes
  double reach = kInf;       ///< a bias past which the first arrival is below 1e-320
  bool decays = true;        ///< else it tends to a constant
  double tolerance = 1e-10;  ///< for `log_shape`
  double least = 1e-287;     ///< below this bias the shape is taken for a power of it
  std::vector<double> kinks{};
};

/// A rate's shape and its integrals, all as logarithms, without the scale, and as functions of z.
class Measure {
 public:
  explicit Measure(Rate rate);

  const LogAxis& axis() const { return axis_; }
  double log_scale() const { return rate_.log_scale; }
  /// Between these values of z the shape is smooth, and the integrals change moderately.
  std::vector<double> edges() const;
  /// From this z on, `log_below` is a look-up; before it, a quadrature.
  double bulk_start() const { return bulk_.low(); }
  /// Up to this z, `log_above` is a look-up.
  double bulk_end() const { return bulk_.high(); }
  /// For a z past the bulk: a bound on `log_shape`, and on `log_above` unless that is infinite,
  /// which costs one look-up.
  double log_ceiling(double z) const;

  /// Its limit at zero bias is included.
  double log_shape(double z) const;
  double log_below(double z) const;
  double log_above(double z) const;
  double log_total() const { return log_total_; }
  /// Between two biases.
  double log_between(double low, double high) const;

 private:
  void interpolate_shape();
  void integrate_bulk();
  double log_mass(double z) const { return log_shape(z) + axis_.log_slope(z); }
  double log_tail(double z, double side) const;

  Rate rate_;
  LogAxis axis_;
  std::vector<Piece<16>> shape_;
  Cumulative bulk_;  // of exp(log_mass - offset_), where nearly all the probability lies
  double offset_ = 0, log_total_ = kInf;
};

}  // namespace firstpath
