// A prior of the place times an epoch's likelihood, summed over a bounded number of cells.
#pragma once

#include <span>
#include <vector>

#include "estimation/epoch.hpp"
#include "estimation/gaussian.hpp"

namespace firstpath {

/// What multiplies the prior: the likelihood to a power, and the chance of having spent these
/// seconds in a building or out of bounds.
struct Reweighting {
  const Epoch& epoch;
  double tempering, seconds;
};

/// The midpoint rule, on cells as fine as the likelihood needs. Where that would take too many, it
/// starts coarse, and halves only the cells whose bounds promise most. The others are drawn by lot,
/// so the integral is unbiased. Once it is made, it allocates nothing.
class Cubature {
  struct Cell {
    Vector<3> centre;
    double log_count = 0;  // for how many cells it stands, after the lots
    double log_density = 0, weight = 0;
  };

 public:
  static constexpr std::size_t kMostPieces = 64;

  /// Some of the cells, and the normal law that fits them.
  struct Piece {
    std::span<Cell> cells;
    Place place;
    double weight;  ///< as a share of the posterior
    double misfit;  ///< that times the Kullback-Leibler divergence from the law
  };

  Cubature(const Site& site, std::size_t greatest_budget);

  /// The log of the integral under a normal prior, from about `budget` evaluations.
  double integrate(const Place& prior, const Reweighting&, std::size_t budget, RandomStream&);
  /// The same under a prior that is flat wherever the epoch's anchors reach.
  double search(const Epoch& epoch, std::size_t budget, RandomStream&);

  /// How many evaluations the last integral took.
  std::size_t spent() const { return spent_; }
  /// Its posterior as at most this many normal laws: as few as fit it well.
  std::span<const Piece> pieces(std::size_t most);
  /// Its densest cell.
  Vector<3> peak() const;

 private:
  /// The cells' shape, and how often each of their axes is still to be halved.
  struct Grid {
    Matrix<3> axes;
    Vector<3> step{};
    std::array<int, 3> halvings{};
    double finest_tile = kInf;  // the width from which a map's tiles bound the cells

    int levels() const;
    double share_of(double budget, int level) const;
    Matrix<3> cell_covariance() const;
  };

  void set_bounds(const std::optional<Bounds>& bounds);
  Vector<3> resolution(const Place& prior, const Reweighting&) const;
  void fill_ellipsoid(const Vector<3>& mean, const Vector<3>& deviations, double radius,
                      RandomStream&);
  double descend(const Place* prior, const Reweighting&, std::size_t budget, RandomStream&);
  double weigh(const Place* prior, const Reweighting&, bool is_bound);
  void thin(std::size_t most, double log_scale, RandomStream&);
  void halve();
  Piece piece_of(std::span<Cell> cells) const;
  std::pair<Piece, Piece> halves(const Piece& piece) const;

  const Site& site_;
  std::size_t dimensions_, capacity_, spent_ = 0;
  Vector<3> low_, high_;  // the bounds of the present integral
  Grid grid_;
  double log_total_ = 0;
  std::vector<Cell> cells_;
  std::vector<State> states_;
  std::vector<double> values_;
  std::vector<Piece> pieces_;
};

}  // namespace firstpath
