#include "estimation/gaussian.hpp"

#include <algorithm>
#include <utility>

namespace firstpath {

// Jacobi's rotations. In the plane, one is enough.
PrincipalAxes::PrincipalAxes(Matrix<3> a) {
  for (int sweep = 0; sweep < 6; ++sweep) {
    for (const auto& [p, q] : {std::pair{0, 1}, {0, 2}, {1, 2}}) {
      if (!(a[p][q] * a[p][q] > 1e-20 * std::abs(a[p][p] * a[q][q]))) continue;
      const double ratio = (a[q][q] - a[p][p]) / (2 * a[p][q]);
      const double tan = std::copysign(1 / (std::abs(ratio) + std::sqrt(1 + ratio * ratio)), ratio);
      const double cos = 1 / std::sqrt(1 + tan * tan);
      Matrix<3> turn{};
      turn[3 - p - q][3 - p - q] = 1;
      turn[p][p] = turn[q][q] = cos, turn[q][p] = tan * cos, turn[p][q] = -tan * cos;
      a = congruent(turn, a), axes = times(turn, axes);
      a[p][q] = a[q][p] = 0;
    }
  }
  values = {a[0][0], a[1][1], a[2][2]};
}

Place place_of(const Kinematics& state) {
  Place place;
  for (std::size_t i = 0; i < 3; ++i) {
    place.mean[i] = state.mean[i];
    std::copy_n(state.covariance[i].begin(), 3, place.covariance[i].begin());
  }
  return place;
}

void condition(Kinematics& state, const Place& place) {
  const Place before = place_of(state);
  const Cholesky factor(before.covariance);
  const Vector<3> shift = plus(place.mean, -1, before.mean);
  auto& covariance = state.covariance;
  std::array<Vector<3>, kCoordinates> gain, change;
  for (std::size_t i = 3; i < kCoordinates; ++i) {
    const Vector<3> old = {covariance[i][0], covariance[i][1], covariance[i][2]};
    gain[i] = factor.solved(old);
    const Vector<3> cross = times(place.covariance, gain[i]);
    change[i] = plus(cross, -1, old);
    state.mean[i] += dot(gain[i], shift);
    for (std::size_t j = 0; j < 3; ++j) covariance[i][j] = covariance[j][i] = cross[j];
    for (std::size_t j = 3; j <= i; ++j) {
      covariance[j][i] = covariance[i][j] += dot(gain[i], change[j]);
    }
  }
  for (std::size_t i = 0; i < 3; ++i) {
    state.mean[i] = place.mean[i];
    std::ranges::copy(place.covariance[i], covariance[i].begin());
  }
}

// Where the prior is white, the posterior has variances v along its axes, and the factor has 1/v
// - 1.
NormalFactor NormalFactor::between(const Place& prior, const Place& posterior) {
  const Cholesky factor(prior.covariance);
  const Matrix<3> inverse_transposed = {factor.whitened({1, 0, 0}), factor.whitened({0, 1, 0}),
                                        factor.whitened({0, 0, 1})};
  const PrincipalAxes white(congruent(transposed(inverse_transposed), posterior.covariance));
  NormalFactor result{posterior.mean, factor.solved(plus(posterior.mean, -1, prior.mean))};
  for (std::size_t k = 0; k < 3; ++k) {
    if (!(white.values[k] > 0 && white.values[k] < 1)) continue;
    add_outer(result.information, 1 / white.values[k] - 1,
              times(inverse_transposed, white.axes[k]));
  }
  return result;
}

void NormalFactor::blend(const NormalFactor& other, double share) {
  gradient = plus(gradient, -1, times(information, plus(other.origin, -1, origin)));
  origin = other.origin;
  gradient = plus(gradient, share, plus(other.gradient, -1, gradient));
  for (std::size_t i = 0; i < 3; ++i) {
    information[i] = plus(information[i], share, plus(other.information[i], -1, information[i]));
  }
}

// With S = L Lᵀ, the new covariance is L (I + Lᵀ Λ L)⁻¹ Lᵀ.
bool NormalFactor::apply(Place& place, double power) const {
  const Matrix<3> lower = Cholesky(place.covariance).lower;
  Matrix<3> precision = congruent(transposed(lower), information);
  for (std::size_t i = 0; i < 3; ++i)
    precision[i] = plus({}, power, precision[i]), ++precision[i][i];
  const Cholesky factor(precision);
  if (factor.rank < 3) return false;
  const Matrix<3> root = {factor.whitened(lower[0]), factor.whitened(lower[1]),
                          factor.whitened(lower[2])};
  place.covariance = times(root, transposed(root));
  const Vector<3> pull = plus(gradient, -1, times(information, plus(place.mean, -1, origin)));
  place.mean = plus(place.mean, power, times(place.covariance, pull));
  return true;
}

}  // namespace firstpath
