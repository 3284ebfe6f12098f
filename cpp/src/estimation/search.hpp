// One epoch's posterior, on a tree of cells that is refined wherever mass could hide. The cells are
// squares in the plane, or cubes if the clock is unknown too.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "firstpath/fix.hpp"
#include "firstpath/likelihood.hpp"
#include "firstpath/scene.hpp"
#include "geometry/lattice.hpp"
#include "numerics/random.hpp"

namespace firstpath {

/// What is sought.
struct State {
  double x, y, z = 0, clock = 0;
};

inline Points positions_of(std::span<const State> states) {
  return {&states.data()->x, states.size(), 2, sizeof(State) / sizeof(double)};
}

/// The log-likelihood of one epoch.
class Evidence {
 public:
  virtual void evaluate(std::span<const State> states, std::span<double> out) const = 0;
  /// About its greatest value in the cells with these centres and this half width.
  virtual void bound(std::span<const State> centres, double half, std::span<double> out) const = 0;

 protected:
  ~Evidence() = default;
};

struct SearchSettings {
  Lattice lattice;
  Bounds box;                     ///< in the lattice's frame: the cells that meet it are searched
  std::optional<Bounds> support;  ///< in the world's: the prior is flat inside it, and zero outside
  double least_clock = 0, greatest_clock = 0;
  double resolution = 0;   ///< a cell no wider than this is split only if it holds much of the mass
  double tolerance = 0;    ///< what a cell may hide, as a share of the whole
  std::size_t budget = 0;  ///< in cells
  /// A cell's bound is met at one point of it, as on a map, and not along a whole ridge.
  bool has_isolated_peaks = false;
  /// The tolerance shrinks with the square of a cell's distance from the mean.
  bool weighs_by_distance = false;
};

/// A running mean and covariance of weighted states.
class Moments {
 public:
  void add(const State& state, double weight);
  /// Without its mode.
  Fix fix() const;

 private:
  State mean_{};
  double total_ = 0, xx_ = 0, xy_ = 0, yy_ = 0;
};

class Posterior {
 public:
  /// It refers to `evidence`, which must outlive it.
  Posterior(const Evidence& evidence, const SearchSettings& settings);

  /// The mean and covariance, without the mode.
  Fix moments() const;
  /// To within `precision`.
  State mode(double precision) const;
  /// The log of the likelihood's integral.
  double log_mass() const { return log_total_; }
  /// Stratified draws, in no useful order.
  std::vector<State> draw(std::size_t count, RandomStream& random) const;

 private:
  struct Cell {
    State centre;
    double value, bound;  // of the likelihood
    double mass, error;   // its integral, and how far off that may be. All four are logarithms
  };
  struct Level {
    double half;
    std::vector<Cell> cells{};
    double log_mass = -std::numeric_limits<double>::infinity();
  };

  void add_roots();
  bool refine(std::size_t depth, std::size_t most);
  void add(Level& level, std::vector<State>& centres);
  double log_allowed(const Level& level) const;
  bool may_hide_mass(const Cell& cell, double allowed) const;
  void recount();
  double share_inside(const State& centre, double half) const;
  State moved(const State& state, Point by, double clock) const;
  State clamped(State state) const;
  template <class Visit>
  void for_each_mass(Visit visit) const;

  const Evidence& evidence_;
  SearchSettings settings_;
  bool has_clock_;
  std::vector<Level> levels_;
  double log_total_ = -std::numeric_limits<double>::infinity(), best_value_ = log_total_;
  std::size_t spent_ = 0;
  Point mean_{};
  double leverage_ = 0;  // what a square metre from the mean adds to a cell's importance
  std::vector<double> values_, bounds_;
};

}  // namespace firstpath
