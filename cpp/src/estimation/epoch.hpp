// One epoch of a site: its likelihood, and where to search for its posterior.
#pragma once

#include "estimation/search.hpp"
#include "measurement/clock_kernels.hpp"
#include "measurement/site.hpp"

namespace firstpath {

/// How hard a search tries.
struct SearchPreset {
  double tolerance, tolerance_on_map;  ///< see SearchSettings
  /// Faint modes far away count in the covariance, and the plane is cheap enough to comb for them.
  bool seeks_faint_modes = false;
};
inline constexpr SearchPreset kFixSearch{2e-3, 5e-3, true};
inline constexpr SearchPreset kRecoverySearch{2e-3, 5e-3};
inline constexpr SearchPreset kDrawSearch{1e-2, 1e-2};

/// Once it is made, nothing here allocates unless it throws. It is for one thread at a time.
class Epoch final : public Evidence {
 public:
  /// Empty, with room for every anchor.
  explicit Epoch(const Site& site) : site_(&site), room_(site.views().size()) {}
  Epoch(const Site& site, const Measurements& measured, Clock clock);
  /// If it throws, nothing has changed.
  void reset(const Measurements& measured, Clock clock);
  /// Unchecked. `heard` may be its own.
  void reset(std::span<const Heard> heard, Clock clock);

  std::span<const Heard> heard() const { return {room_.data(), size_}; }
  bool is_empty() const { return size_ == 0; }
  std::size_t size() const { return size_; }
  /// Whether it is one range, which an unknown clock explains anywhere.
  bool says_nothing() const { return seeks_clock() && size_ == 1 && angle_count_ == 0; }
  /// Whether the clock is unknown and any range depends on it.
  bool seeks_clock() const { return !clock_ && range_count_ > 0; }
  bool seeks_height() const { return site_->settings().highest_z.has_value(); }
  /// The least of the heard anchors' noises.
  double noise() const { return noise_; }

  /// A state's height counts only if it is sought.
  void evaluate(std::span<const State> states, std::span<double> out) const override;
  void bound(std::span<const State> centres, CellSize half, std::span<double> out) const override;
  double resolution(Point place, double radius) const override;

  /// As `evaluate` and `bound`, but of places: the states' clocks are not read. A known clock is
  /// applied, and an unknown one integrated out. `clocks`, unless empty, gets the likeliest ones.
  void log_likelihoods(std::span<const State> places, std::span<double> out,
                       std::span<double> clocks = {}) const;
  void log_bounds(std::span<const State> centres, CellSize half, std::span<double> out) const;
  /// Whether the likelihood at a place is, as a function of the clock, little more than one bell.
  bool has_sharp_clock() const { return site_->paths() && site_->settings().penetration == 0; }

  /// Wherever the anchors reach, or only there and `within` these bounds. It must not be empty.
  SearchSettings search(const SearchPreset& preset, std::optional<Bounds> within = {}) const;
  SearchSettings search(std::optional<Bounds> within = {}) const {
    return search(kRecoverySearch, within);
  }
  int unexplained(const State& at) const;
  /// Widens a fix by what the likelihood leaves out, and adds its mode.
  Fix completed(Fix moments, const State& mode) const;

 private:
  Particles particles_of(std::span<const State> states) const;
  void weigh(std::span<const Heard> heard, Particles particles, const Weighing& weighing,
             double* out) const;
  void weigh_places(std::span<const State> places, const Weighing& weighing, double* out,
                    double* clocks) const;
  Weighing slack_for(CellSize half) const;
  std::span<Heard> pilots() const;
  void choose_pilots();
  std::pair<double, double> clock_interval() const;

  const Site* site_;
  Clock clock_;
  mutable std::vector<Heard> room_;  // a bound sets their tiles
  mutable std::array<Heard, ClockProblem::kMostPilots> pilots_{};
  std::size_t size_ = 0, range_count_ = 0, angle_count_ = 0;
  double noise_ = kInf, usual_delay_ = 0;
};

}  // namespace firstpath
