// Adaptive piecewise polynomial interpolation at Chebyshev-Lobatto points.
#pragma once

#include <algorithm>
#include <array>
#include <functional>
#include <span>
#include <vector>

namespace firstpath {

/// A polynomial in u, which runs from -1 at `low` to 1 at `high`.
template <int Degree>
struct Piece {
  double low, high;
  std::array<double, Degree + 1> c;  // of 1, u, u^2, ...
  bool converged;

  double local(double x) const { return ((x - low) - (high - x)) / (high - low); }
  double at(double u) const {
    const double square = u * u;
    double sums[2] = {0, 0};  // even and odd powers, as two independent chains
    for (int k = Degree; k >= 0; --k) sums[k % 2] = sums[k % 2] * square + c[k];
    return sums[0] + u * sums[1];
  }
  double operator()(double x) const { return at(local(x)); }
};

/// The piece that holds `x`, or the nearest one.
template <int Degree>
std::size_t find_piece(const std::vector<Piece<Degree>>& pieces, double x) {
  const auto ends_before = [x](const Piece<Degree>& piece) { return piece.high <= x; };
  return std::partition_point(pieces.begin(), pieces.end() - 1, ends_before) - pieces.begin();
}

/// f(edge + offset), where `edge` is the nearer end of a piece. Unsummed, they resolve features
/// finer than an ulp of `edge`, and the sign of a zero offset tells the side of a jump.
using EdgeFunction = std::function<double(double edge, double offset)>;

struct FitOptions {
  double absolute = 0;  ///< error allowed
  double relative = 0;  ///< and more, as a share of the least |f| on a piece
  double noise = 0;     ///< and more, as a share of the greatest |f|

  double min_width = 0;              ///< no narrower piece is split
  std::size_t max_pieces = 400'000;  ///< nor is any, once there are this many
  std::span<const double> kinks{};   ///< ascending; where a piece that fails had best be split
  /// If not negative, each piece must be monotonic. One that changes by less than this is a chord.
  double monotonic_above = -1;
};

/// Splits the intervals between `breaks` until the last Chebyshev coefficients of each meet the
/// tolerance. A piece that gives up is marked, and the caller must deal with it. Pieces match `f`
/// at their ends. Degree is 16, for few evaluations of `f`, or 6, for fast evaluation of the fit.
template <int Degree>
std::vector<Piece<Degree>> fit(const EdgeFunction& f, std::span<const double> breaks,
                               const FitOptions& options);

/// Throws std::runtime_error unless every piece converged.
void require_converged(const std::vector<Piece<16>>& pieces, const char* what);

template <int Degree>
std::vector<double> edges_of(const std::vector<Piece<Degree>>& pieces) {
  std::vector<double> edges{pieces.front().low};
  for (const auto& piece : pieces) edges.push_back(piece.high);
  return edges;
}

}  // namespace firstpath
