// One epoch's posterior, on a tree of cells that is refined wherever mass could hide. A cell is a
// square in the plane, times an interval of the height if that is unknown.
#pragma once

#include <optional>
#include <vector>

#include "estimation/state.hpp"
#include "firstpath/scene.hpp"
#include "geometry/lattice.hpp"
#include "numerics/random.hpp"

namespace firstpath {

/// Half of a cell's width and of its height.
struct CellSize {
  double plan, z;
};

/// The log-likelihood of one epoch, by place: the states' clocks are not read.
class Evidence {
 public:
  /// `clocks`, unless it is empty, gets the clock's mean at each place.
  virtual void log_likelihoods(std::span<const State> places, std::span<double> out,
                               std::span<double> clocks = {}) const = 0;
  /// About its greatest value in the cells with these centres.
  virtual void log_bounds(std::span<const State> centres, CellSize half,
                          std::span<double> out) const = 0;
  /// The width of the cells that resolve it within `radius` of a place, if that varies.
  virtual double resolution(Point, double /* radius */) const { return kInf; }
  /// How many times wider than the settings' resolution cells may be there.
  virtual double dilution(Point, double /* radius */) const { return 1; }

 protected:
  ~Evidence() = default;
};

struct SearchSettings {
  Lattice lattice;
  Bounds box;                     ///< in the lattice's frame: the cells that meet it are searched
  std::optional<Bounds> support;  ///< in the world's: the prior is flat inside it, and zero outside
  double lowest_z = 0, highest_z = 0;
  /// A cell no wider than this, nor than the evidence asks, is split only if it holds much mass.
  double resolution = 0;
  double tolerance = 0;    ///< what a cell may hide, as a share of the whole
  std::size_t budget = 0;  ///< in cells
  /// A cell's bound is met at one point of it, as on a map, and not along a whole ridge.
  bool has_isolated_peaks = false;
  /// The tolerance shrinks with the square of a cell's distance from the mean.
  bool weighs_by_distance = false;
};

class Posterior {
 public:
  /// It refers to `evidence`, which must outlive it.
  Posterior(const Evidence& evidence, const SearchSettings& settings);

  /// The mean and covariance, without the mode.
  Fix moments() const;
  /// To within this share of the resolution.
  State mode(double precision) const;
  /// The log of the likelihood's integral.
  double log_mass() const { return log_total_; }
  /// Stratified draws, each uniform in its cell, in no useful order. `values` gets the
  /// log-likelihood that each one's cell was taken to have.
  void draw(RandomStream& random, std::span<State> out, std::span<double> values) const;

 private:
  static constexpr double kNegligible = -25;  // a log-share that changes no sum

  /// All but its centre are logarithms.
  struct Cell {
    State centre;
    double value, bound;  // of the likelihood
    double mass, error;   // its integral, and how far off that may be: not at all, once resolved
  };
  /// The leaves of one size.
  struct Level {
    CellSize half;
    double log_volume;
    std::vector<Cell> cells{};
    double log_mass = -kInf;
  };

  bool has_height() const { return settings_.highest_z > settings_.lowest_z; }
  double layers_at(double width) const;
  void add_level(double half);
  void add_roots();
  bool sweep(std::size_t most);
  bool refine(std::size_t depth, std::size_t most);
  void add(Level& level);
  void weigh(Level& level, bool has_bounds);
  void weigh_deferred();
  bool is_resolved(const State& centre, double half) const;
  bool defers_values(const Level& level) const;
  double log_allowed(const Level& level) const;
  double least_bound(const Level& level) const;
  bool may_hide_mass(const Cell& cell, double allowed) const;
  void recount();
  double share_inside(const State& centre, double half) const;
  State moved(const State& state, Point by, double rise) const;
  State clamped(State state) const;
  template <class Visit>
  void for_each_mass(Visit visit) const;

  const Evidence& evidence_;
  SearchSettings settings_;
  std::vector<Level> levels_;
  double log_total_ = -kInf, best_value_ = -kInf;
  std::size_t spent_ = 0;
  Point mean_{};
  double leverage_ = 0;         // what a square metre from the mean adds to a cell's importance
  std::vector<State> centres_;  // of the cells that are being added
  std::vector<double> values_, bounds_, clocks_;
};

}  // namespace firstpath
