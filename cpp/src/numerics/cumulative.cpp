#include "numerics/cumulative.hpp"

#include <cmath>

namespace firstpath {

Cumulative::Cumulative(std::vector<Piece<16>> density, double before, double after)
    : density_(std::move(density)), below_{before}, above_(density_.size() + 1, after) {
  integral_.reserve(density_.size());
  for (const auto& piece : density_) {
    Piece<17> integral{piece.low, piece.high, {}, true};
    const double half_width = (piece.high - piece.low) / 2;
    for (int k = 0; k <= 16; ++k) integral.c[k + 1] = half_width * piece.c[k] / (k + 1);
    integral.c[0] = -integral.at(-1);
    integral_.push_back(integral);
    below_.push_back(below_.back() + std::max(0.0, integral.at(1)));
  }
  for (std::size_t i = density_.size(); i-- > 0;) {
    above_[i] = above_[i + 1] + std::max(0.0, integral_[i].at(1));
  }
}

double Cumulative::below(double x) const {
  const std::size_t i = find_piece(integral_, x);
  if (x <= integral_[i].low) return below_[i];
  return std::clamp(below_[i] + integral_[i](x), below_[i], below_[i + 1]);
}

double Cumulative::above(double x) const {
  const std::size_t i = find_piece(integral_, x);
  if (x <= integral_[i].low) return above_[i];
  const double rest = integral_[i].at(1) - integral_[i](x);
  return std::clamp(above_[i + 1] + rest, above_[i + 1], above_[i]);
}

double Cumulative::weigh(const Integrand& f, double from, double to, Tolerance tolerance) const {
  // The variable is a piece's index plus a fraction, which resolves pieces only an ulp wide.
  const auto position = [&](double x) {
    const std::size_t i = find_piece(density_, x);
    return static_cast<double>(i) + std::clamp((density_[i].local(x) + 1) / 2, 0.0, 1.0);
  };
  std::vector<double> edges(density_.size());
  for (std::size_t i = 0; i < edges.size(); ++i) edges[i] = static_cast<double>(i);

  std::vector<double> x;
  const auto weighted = [&](std::span<const double> t, std::span<double> y) {
    const double index = std::min(std::floor(t[t.size() / 2]), edges.back());
    const Piece<16>& piece = density_[static_cast<std::size_t>(index)];
    if (piece.c == decltype(piece.c){}) return std::fill(y.begin(), y.end(), 0.0);
    const double width = piece.high - piece.low, last = std::nextafter(piece.high, piece.low);
    x.clear();
    for (double each : t) x.push_back(std::min(piece.low + width * (each - index), last));
    f(x, y);
    for (std::size_t i = 0; i < t.size(); ++i) {
      const double mass = width * piece.at(2 * (t[i] - index) - 1);
      y[i] = mass > 0 ? y[i] * mass : 0;
    }
  };
  return integrate(weighted, breaks_between(position(from), position(to), edges), tolerance);
}

}  // namespace firstpath
