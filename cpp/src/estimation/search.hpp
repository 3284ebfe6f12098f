// One epoch's posterior, on a tree of cells that is refined wherever mass could hide. A cell is a
// square in the plane, times an interval of the height and one of the clock if those are unknown.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "estimation/state.hpp"
#include "firstpath/scene.hpp"
#include "geometry/lattice.hpp"
#include "numerics/random.hpp"

namespace firstpath {

/// Half of a cell's extent in each coordinate: zero in one that is known.
struct CellSize {
  double plan, z, clock;
};

/// The log-likelihood of one epoch.
class Evidence {
 public:
  virtual void evaluate(std::span<const State> states, std::span<double> out) const = 0;
  /// About its greatest value in the cells with these centres.
  virtual void bound(std::span<const State> centres, CellSize half,
                     std::span<double> out) const = 0;
  /// The width of the cells that resolve it within `radius` of a place, if that varies.
  virtual double resolution(Point, double /* radius */) const { return kInf; }

 protected:
  ~Evidence() = default;
};

struct SearchSettings {
  Lattice lattice;
  Bounds box;                     ///< in the lattice's frame: the cells that meet it are searched
  std::optional<Bounds> support;  ///< in the world's: the prior is flat inside it, and zero outside
  double lowest_z = 0, highest_z = 0;
  double least_clock = 0, greatest_clock = 0;
  double clock_scale = 1;  ///< the clock that a metre of length is worth
  /// A cell no wider than this, nor than the evidence asks, is split only if it holds much mass.
  double resolution = 0;
  double tolerance = 0;    ///< what a cell may hide, as a share of the whole
  std::size_t budget = 0;  ///< in cells
  /// A cell's bound is met at one point of it, as on a map, and not along a whole ridge.
  bool has_isolated_peaks = false;
  /// The tolerance shrinks with the square of a cell's distance from the mean.
  bool weighs_by_distance = false;
};

/// A search that can be paused. Each call must be given the same evidence.
class Posterior {
 public:
  /// It allocates nothing more, as long as no search has a budget above this many cells.
  explicit Posterior(std::size_t capacity = 0) : cells_(capacity) {}
  /// A whole search.
  Posterior(const Evidence& evidence, const SearchSettings& settings) {
    start(settings);
    advance(evidence, settings.budget);
  }

  void start(const SearchSettings& settings);
  /// Weighs at most this many more cells, which must be 16 or more. Returns whether it is done.
  bool advance(const Evidence& evidence, std::size_t cells);
  /// The cells weighed since the start.
  std::size_t spent() const { return progress_.spent; }

  /// The mean and covariance, without the mode.
  Fix moments() const;
  /// To within this share of the resolution.
  State mode(const Evidence& evidence, double precision) const;
  /// The log of the likelihood's integral over the plane and the clock, and its mean over heights.
  double log_mass() const { return progress_.log_total; }
  /// Stratified draws, each uniform in its cell, in no useful order. `values`, unless it is empty,
  /// gets the log-likelihood that each cell was taken to have.
  void draw(std::span<State> out, RandomStream& random, std::span<double> values = {}) const;
  std::vector<State> draw(std::size_t count, RandomStream& random) const {
    std::vector<State> states(count);
    draw(states, random);
    return states;
  }

 private:
  static constexpr double kNegligible = -25;  // a log-share that changes no sum

  /// All but its centre are logarithms.
  struct Cell {
    State centre;
    double value, bound;  // of the likelihood
    double mass, error;   // its integral, and how far off that may be: not at all, once resolved
  };
  /// The leaves of one size. They lie together, and after those of the level above.
  struct Level {
    CellSize half;
    double log_volume;
    std::size_t begin = 0, end = 0;
    double log_mass = -kInf;
  };
  /// The cells of the first level: a grid over x, y, the height and the clock.
  struct Roots {
    Point first;
    std::size_t columns, rows, layers, count;
  };
  struct Progress {
    std::size_t spent = 0, depth = 0;
    std::size_t most = 0;  // cells that this sweep splits at each level
    bool has_split = false, is_done = false;
    double log_total = -kInf, best_value = -kInf;
    Point mean{};
    double leverage = 0;  // what a square metre from the mean adds to a cell's importance
  };

  bool has_clock() const { return settings_.greatest_clock > settings_.least_clock; }
  bool has_height() const { return settings_.highest_z > settings_.lowest_z; }
  std::span<const Level> levels() const { return {levels_.data(), level_count_}; }
  std::span<Cell> cells_of(const Level& level) {
    return {cells_.data() + level.begin, level.end - level.begin};
  }

  void add_level();
  void add_roots(const Evidence& evidence, std::size_t most);
  int children(std::size_t depth) const;
  bool refine(const Evidence& evidence, std::size_t depth, std::size_t most);
  void end_sweep();
  void add(const Evidence& evidence, std::size_t depth, std::span<State> centres);
  void resize(std::size_t depth, std::size_t size);
  double log_allowed(const Level& level) const;
  bool may_hide_mass(const Cell& cell, double allowed) const;
  void recount();
  double share_inside(const State& centre, double half) const;
  State moved(const State& state, const State& by) const;
  State clamped(State state) const;
  template <class Visit>
  void for_each_mass(Visit visit) const;

  SearchSettings settings_{};
  Roots roots_{};
  Progress progress_{.is_done = true};
  std::vector<Cell> cells_;
  std::array<Level, 64> levels_{};
  std::size_t level_count_ = 0;  // those that were reached, and the next
};

}  // namespace firstpath
