#include "numerics/piecewise.hpp"

#include <cmath>
#include <stdexcept>
#include <string>

#include "numerics/constants.hpp"
#include "support/interrupt.hpp"

namespace firstpath {
namespace {

/// Interpolation of degree N on [-1, 1].
template <int N>
struct Chebyshev {
  double inset[N + 1];             // of each point from its nearer end, as a share of the width
  double transform[N + 1][N + 1];  // [point][k]: values to coefficients of T_k
  double powers[N + 1][N + 1]{};   // [k][i]: the coefficient of u^i in T_k

  Chebyshev() {
    for (int j = 0; j <= N; ++j) {
      inset[j] = std::pow(std::sin(kPi * std::min(j, N - j) / (2 * N)), 2);
      for (int k = 0; k <= N; ++k) {
        const double halved = (j % N == 0 ? 0.5 : 1) * (k % N == 0 ? 0.5 : 1);
        transform[j][k] = 2.0 / N * halved * std::cos(kPi * (k * (N - j) % (2 * N)) / N);
      }
    }
    powers[0][0] = powers[1][1] = 1;
    for (int k = 2; k <= N; ++k) {
      for (int i = 0; i <= k; ++i) {
        powers[k][i] = (i > 0 ? 2 * powers[k - 1][i - 1] : 0) - powers[k - 2][i];
      }
    }
  }
};

template <int Degree>
class Fitter {
  static constexpr int N = std::max(Degree, 8);  // a low degree needs spare points for its error

 public:
  Fitter(const EdgeFunction& f, const FitOptions& options) : f_(f), options_(options) {}

  void cover(double low, double high) {
    check_interrupt();
    Piece<Degree> piece{low, high, {}, false};
    const double excess = interpolate(piece), width = high - low;
    piece.converged = excess <= 1;
    if (piece.converged || std::isnan(excess) || width <= options_.min_width ||
        std::nextafter(low, high) == high || pieces.size() >= options_.max_pieces) {
      pieces.push_back(piece);
    } else if (const double kink = central_kink(low, high); !std::isnan(kink)) {
      cover(low, kink);
      cover(kink, high);
    } else {
      // On a smooth function the error falls as the width to the power Degree + 1.
      const double needed = 1.05 * std::pow(excess, 1.0 / (Degree + 1));
      const int parts =
          static_cast<int>(std::clamp(std::ceil(needed), 2.0, Degree < N ? 8.0 : 2.0));
      for (int i = 1; i <= parts; ++i) {
        const double end = i == parts ? high : piece.low + width * i / parts;
        if (end > low) cover(low, end);
        low = end;
      }
    }
  }

  std::vector<Piece<Degree>> pieces;

 private:
  /// Returns the error over the tolerance: inf if some values are not finite, NaN if none is.
  double interpolate(Piece<Degree>& piece) const {
    static const Chebyshev<N> basis;
    const double width = piece.high - piece.low;
    double y[N + 1], a[N + 1]{}, least = kInf, greatest = 0;
    int finite = 0;
    for (int j = 0; j <= N; ++j) {
      const double offset = width * basis.inset[j];
      y[j] = 2 * j <= N ? f_(piece.low, offset) : f_(piece.high, -offset);
      finite += std::isfinite(y[j]);
      least = std::min(least, std::abs(y[j]));
      greatest = std::max(greatest, std::abs(y[j]));
    }
    if (finite <= N) return finite > 0 ? kInf : kNan;

    for (int j = 1; j <= N; ++j) {  // less y[0], so that rounding is relative to the variation
      for (int k = 0; k <= N; ++k) a[k] += basis.transform[j][k] * (y[j] - y[0]);
    }
    double error = std::abs(a[N]) + std::abs(a[N - 1]);
    if (Degree == N) error += std::abs(a[N - 2]);
    for (int k = N; k > Degree; --k) a[k - 2] += a[k];  // T_k and T_(k-2) agree at both ends
    for (int k = Degree; k >= 0; --k) {
      for (int i = 0; i <= Degree; ++i) piece.c[i] += basis.powers[k][i] * a[k];
    }
    piece.c[0] += y[0];

    const double allowed =
        options_.absolute + options_.relative * least + options_.noise * greatest;
    const double excess = error == 0 ? 0 : error / allowed;
    if (options_.monotonic_above < 0 || is_monotonic(piece)) return excess;
    if (std::abs(y[N] - y[0]) > options_.monotonic_above) return std::max(excess, 2.0);
    piece.c = {(y[0] + y[N]) / 2, (y[N] - y[0]) / 2};
    return 0;
  }

  static bool is_monotonic(const Piece<Degree>& piece) {
    double wobble = 0;
    for (int k = 2; k <= Degree; ++k) wobble += k * std::abs(piece.c[k]);
    return wobble <= 0.6 * std::abs(piece.c[1]);
  }

  /// The kink nearest the middle, if splitting there is progress; else NaN.
  double central_kink(double low, double high) const {
    const auto first = std::upper_bound(options_.kinks.begin(), options_.kinks.end(), low);
    const auto last = std::lower_bound(first, options_.kinks.end(), high);
    if (first == last) return kNan;
    const double middle = (low + high) / 2;
    auto best = std::lower_bound(first, last - 1, middle);
    if (best != first && middle - best[-1] < *best - middle) --best;
    return last - first <= 2 || std::abs(*best - middle) < 0.4 * (high - low) ? *best : kNan;
  }

  const EdgeFunction& f_;
  const FitOptions& options_;
};

}  // namespace

template <int Degree>
std::vector<Piece<Degree>> fit(const EdgeFunction& f, std::span<const double> breaks,
                               const FitOptions& options) {
  Fitter<Degree> fitter(f, options);
  for (std::size_t i = 1; i < breaks.size(); ++i) fitter.cover(breaks[i - 1], breaks[i]);
  fitter.pieces.shrink_to_fit();
  return std::move(fitter.pieces);
}

template std::vector<Piece<6>> fit(const EdgeFunction&, std::span<const double>, const FitOptions&);
template std::vector<Piece<16>> fit(const EdgeFunction&, std::span<const double>,
                                    const FitOptions&);

void require_converged(const std::vector<Piece<16>>& pieces, const char* what) {
  for (const auto& piece : pieces) {
    if (!piece.converged) {
      throw std::runtime_error(std::string(what) + " could not be interpolated to its tolerance");
    }
  }
}

}  // namespace firstpath
