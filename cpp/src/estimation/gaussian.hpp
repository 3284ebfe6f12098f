// Normal laws of a receiver's place, and of its whole state.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>

namespace firstpath {

template <std::size_t N>
using Vector = std::array<double, N>;
template <std::size_t N>
using Matrix = std::array<Vector<N>, N>;

template <std::size_t N>
struct Gaussian {
  Vector<N> mean{};
  Matrix<N> covariance{};

  /// Takes the moments of a mixture in which `other` has this share.
  void merge(const Gaussian& other, double share) {
    Vector<N> apart;
    for (std::size_t i = 0; i < N; ++i) apart[i] = other.mean[i] - mean[i];
    for (std::size_t i = 0; i < N; ++i) {
      mean[i] += share * apart[i];
      for (std::size_t j = 0; j < N; ++j) {
        covariance[i][j] = (1 - share) * (covariance[i][j] + share * (apart[i] * apart[j])) +
                           share * other.covariance[i][j];
      }
    }
  }
};

/// The state: a place, its velocity, and what turns odometry into motion. That is the heading, as a
/// vector whose length is the odometry's scale, and the errors of a turn by second and by radian.
enum Coordinate : std::size_t {
  kX,
  kY,
  kZ,
  kVelocity,
  kHeading = kVelocity + 3,
  kTurnDrift = kHeading + 2,
  kTurnScale,
  kCoordinates
};

using Place = Gaussian<3>;  ///< a known height has no variance
using Kinematics = Gaussian<kCoordinates>;

/// The lower factor of a covariance. A coordinate that the earlier ones fix gets a zero column.
template <std::size_t N>
class Cholesky {
 public:
  explicit Cholesky(const Matrix<N>& a) {
    for (std::size_t j = 0; j < N; ++j) {
      for (std::size_t i = j; i < N; ++i) {
        double rest = a[i][j];
        for (std::size_t k = 0; k < j; ++k) rest -= lower[i][k] * lower[j][k];
        if (i == j && !(rest > 1e-13 * a[j][j] && rest > 0)) break;
        if (i == j) inverse_[j] = 1 / std::sqrt(rest), ++rank;
        lower[i][j] = rest * inverse_[j];
      }
    }
  }

  /// L⁻¹ b
  Vector<N> whitened(Vector<N> b) const {
    for (std::size_t i = 0; i < N; ++i) {
      for (std::size_t k = 0; k < i; ++k) b[i] -= lower[i][k] * b[k];
      b[i] *= inverse_[i];
    }
    return b;
  }
  /// A⁻¹ b
  Vector<N> solved(Vector<N> b) const {
    b = whitened(b);
    for (std::size_t i = N; i-- > 0;) {
      for (std::size_t k = i + 1; k < N; ++k) b[i] -= lower[k][i] * b[k];
      b[i] *= inverse_[i];
    }
    return b;
  }
  /// The square root of the determinant, over the coordinates that vary.
  double volume() const {
    double product = 1;
    for (std::size_t i = 0; i < N; ++i) product *= lower[i][i] > 0 ? lower[i][i] : 1;
    return product;
  }

  Matrix<N> lower{};
  std::size_t rank = 0;

 private:
  Vector<N> inverse_{};
};

template <std::size_t N>
double dot(const Vector<N>& a, const Vector<N>& b) {
  double sum = 0;
  for (std::size_t i = 0; i < N; ++i) sum += a[i] * b[i];
  return sum;
}

/// a + factor b
template <std::size_t N>
Vector<N> plus(Vector<N> a, double factor, const Vector<N>& b) {
  for (std::size_t i = 0; i < N; ++i) a[i] += factor * b[i];
  return a;
}

template <std::size_t N>
Vector<N> times(const Matrix<N>& a, const Vector<N>& b) {
  Vector<N> product;
  for (std::size_t i = 0; i < N; ++i) product[i] = dot(a[i], b);
  return product;
}

/// A B, at the cost of A's entries that are not zero.
template <std::size_t N>
Matrix<N> times(const Matrix<N>& a, const Matrix<N>& b) {
  Matrix<N> product{};
  for (std::size_t i = 0; i < N; ++i) {
    for (std::size_t k = 0; k < N; ++k) {
      if (a[i][k] == 0) continue;
      for (std::size_t j = 0; j < N; ++j) product[i][j] += a[i][k] * b[k][j];
    }
  }
  return product;
}

template <std::size_t N>
Matrix<N> transposed(const Matrix<N>& a) {
  Matrix<N> result;
  for (std::size_t i = 0; i < N; ++i) {
    for (std::size_t j = 0; j < N; ++j) result[i][j] = a[j][i];
  }
  return result;
}

/// A S Aᵀ for a symmetric S, and itself symmetric to the last bit.
template <std::size_t N>
Matrix<N> congruent(const Matrix<N>& a, const Matrix<N>& s) {
  Matrix<N> result = times(a, transposed(times(a, s)));
  for (std::size_t i = 0; i < N; ++i) {
    for (std::size_t j = 0; j < i; ++j) result[j][i] = result[i][j];
  }
  return result;
}

/// Adds factor v vᵀ.
template <std::size_t N>
void add_outer(Matrix<N>& a, double factor, const Vector<N>& v) {
  for (std::size_t i = 0; i < N; ++i) {
    for (std::size_t j = 0; j < N; ++j) a[i][j] += factor * (v[i] * v[j]);
  }
}

/// The eigenvalues of a symmetric matrix, and its eigenvectors as rows.
struct PrincipalAxes {
  explicit PrincipalAxes(Matrix<3> a);

  Vector<3> values;
  Matrix<3> axes{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
};

Place place_of(const Kinematics& state);

/// Gives the state's place this law. The rest follows by regression, which is exact for any
/// evidence that bears on the place alone.
void condition(Kinematics& state, const Place& place);

/// A likelihood of the place that is normal in form: exp(gradient·d - dᵀ information d / 2), where
/// d is the way from `origin`.
struct NormalFactor {
  Vector<3> origin{}, gradient{};
  Matrix<3> information{};

  /// The factor that takes `prior` to `posterior`, except that it widens no direction.
  static NormalFactor between(const Place& prior, const Place& posterior);
  /// Moves this share of the way to `other`.
  void blend(const NormalFactor& other, double share);
  /// Multiplies the law by the factor to this power. False if that would leave no law.
  bool apply(Place& place, double power = 1) const;
};

}  // namespace firstpath
