#pragma once

#include <vector>

#include "numerics/piecewise.hpp"
#include "numerics/quadrature.hpp"

namespace firstpath {

/// A piecewise polynomial density, with its exact integrals from either end.
class Cumulative {
 public:
  Cumulative() = default;
  /// `before` and `after` are masses that lie beyond the ends.
  Cumulative(std::vector<Piece<16>> density, double before, double after);

  const std::vector<Piece<16>>& pieces() const { return density_; }
  double low() const { return density_.front().low; }
  double high() const { return density_.back().high; }
  double total() const { return below_.back() + above_.back(); }

  double below(double x) const;
  double above(double x) const;

  /// The integral of f times the density over [from, to].
  double weigh(const Integrand& f, double from, double to, Tolerance tolerance) const;

 private:
  std::vector<Piece<16>> density_;
  std::vector<Piece<17>> integral_;    // from the piece's low end
  std::vector<double> below_, above_;  // at each edge
};

}  // namespace firstpath
