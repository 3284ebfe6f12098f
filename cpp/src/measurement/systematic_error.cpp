// Errors that no number of ranges averages out, and what they do to a fix.
//
// A fix that is found by weighted least squares moves by N^-1 sum(w h e) when the ranges are off by
// e. Here h is a range's gradient, w its precision, and N the sum of w h h'.
#include <algorithm>
#include <array>
#include <cmath>

#include "measurement/site.hpp"

namespace firstpath {
namespace {

// A wall that is off is off for every path that meets it, and more anchors do not mend that.
constexpr double kSharedMapError = 0.8;  // of `map_error`, in each coordinate of a fix
constexpr std::size_t kMostModes = 32;   // of the calibration's errors that are summed at a time

/// x, y, z and the clock.
using Vector = std::array<double, 4>;

/// A symmetric positive definite matrix, factored as L D L'.
class Normal {
 public:
  explicit Normal(const Vector& diagonal) {
    for (int i = 0; i < 4; ++i) rows_[i][i] = diagonal[i];
  }
  void add(const Vector& h, double weight) {
    for (int i = 0; i < 4; ++i) {
      for (int k = 0; k <= i; ++k) rows_[i][k] += weight * h[i] * h[k];
    }
  }
  void factor() {
    for (int i = 0; i < 4; ++i) {
      for (int k = 0; k <= i; ++k) {
        for (int j = 0; j < k; ++j) rows_[i][k] -= rows_[i][j] * rows_[k][j] * rows_[j][j];
        rows_[i][k] = k < i ? rows_[i][k] / rows_[k][k] : std::max(rows_[i][i], 1e-30);
      }
    }
  }
  Vector solved(Vector b) const {
    for (int i = 0; i < 4; ++i) {
      for (int k = 0; k < i; ++k) b[i] -= rows_[i][k] * b[k];
    }
    for (int i = 3; i >= 0; --i) {
      b[i] /= rows_[i][i];
      for (int k = i + 1; k < 4; ++k) b[i] -= rows_[k][i] * b[k];
    }
    return b;
  }

 private:
  std::array<Vector, 4> rows_{};
};

struct Link {
  Vector gradient;
  double length, precision;
};

void widen(Fix& fix, const Vector& move, double factor) {
  for (int i = 0; i < 2; ++i) {
    for (int k = 0; k < 2; ++k) fix.covariance[i][k] += factor * factor * move[i] * move[k];
  }
  if (move[2] != 0) fix.z_std = std::hypot(fix.z_std, factor * move[2]);
}

}  // namespace

void Site::add_systematic_error(Fix& fix, std::span<const Heard> heard, bool seeks_clock) const {
  const LocalizerSettings& s = settings();
  const double heights = plan_.highest_z() - s.z, z = std::isnan(fix.z) ? plan_.middle_z() : fix.z;
  const auto link_of = [&](const Heard& each) {
    const AnchorView& a = *each.anchor;
    const double x = fix.mean.x - a.x, y = fix.mean.y - a.y,
                 length = std::hypot(x, y, z - a.z) + 1e-9;
    return Link{{x / length, y / length, heights > 0 ? (z - a.z) / length : 0, double(seeks_clock)},
                length,
                std::isnan(each.range) ? 0 : 1 / (double{a.noise} * a.noise)};
  };
  // Where the ranges tell little, something else holds the fix, and their errors move it little.
  const double held = 1 / (100 * (fix.covariance[0][0] + fix.covariance[1][1]) + 1e-12);
  Normal normal({held, held, 12 / (heights * heights + 1e-12), held});
  for (const Heard& each : heard) normal.add(link_of(each).gradient, link_of(each).precision);
  normal.factor();

  const std::size_t modes = s.calibration_errors.size() / views_.size();
  for (std::size_t first = 0; first == 0 || first < modes; first += kMostModes) {
    std::array<Vector, kMostModes> moves{};
    const std::size_t count = std::min(kMostModes, modes - first);
    for (const Heard& each : heard) {
      const std::size_t anchor = each.anchor - views_.data();
      const double own = first == 0 ? plan_.anchors[anchor].offset_error : 0;
      if (count == 0 && own == 0) continue;
      const auto [gradient, length, precision] = link_of(each);
      const Vector gain = normal.solved(gradient);
      widen(fix, gain, precision * own);
      for (std::size_t k = 0; k < count; ++k) {
        const auto [offset, scale, x, y] =
            s.calibration_errors[(first + k) * views_.size() + anchor];
        const double error = offset + scale * length - x * gradient[0] - y * gradient[1];
        for (int i = 0; i < 3; ++i) moves[k][i] += precision * error * gain[i];
      }
    }
    for (std::size_t k = 0; k < count; ++k) widen(fix, moves[k], 1);
  }

  // From roofs, paths share the errors of the heights too, which are taken to move a fix as far.
  const auto is_on_roof = [&](const Heard& each) {
    return s.scene->roof_height(Point{each.anchor->x, each.anchor->y} - s.map_shift) > 0;
  };
  double of_map = paths_ ? kSharedMapError * s.map_error : 0;
  if (paths_ && s.scene->has_heights() && !heard.empty()) {
    of_map *= 1 + double(std::ranges::count_if(heard, is_on_roof)) / double(heard.size());
  }
  for (int k = 0; k < 2; ++k)
    fix.covariance[k][k] += of_map * of_map + s.shared_error * s.shared_error;
}

}  // namespace firstpath
