// One epoch of a site: its likelihood, and where to search for its posterior.
#pragma once

#include "estimation/search.hpp"
#include "measurement/clock_kernels.hpp"
#include "measurement/site.hpp"

namespace firstpath {

/// How hard a search tries: the share of the mass that a cell may hide.
struct SearchPreset {
  double tolerance, tolerance_among_peaks;  ///< the second on a map, unless faint modes are sought
  /// Faint modes far away count in the covariance. With an unknown clock, combing for them is
  /// costly, and only done where they are common.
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

  /// A known clock is applied, and an unknown one integrated out. Here and below, a state's height
  /// counts only if it is sought.
  void log_likelihoods(std::span<const State> places, std::span<double> out,
                       std::span<double> clocks = {}) const override;
  void log_bounds(std::span<const State> centres, CellSize half,
                  std::span<double> out) const override;
  double resolution(Point place, double radius) const override;
  double dilution(Point place, double radius) const override;
  /// The log-likelihood of each state, with its own clock.
  void evaluate(std::span<const State> states, std::span<double> out) const;
  /// About how far below its mode the likelihood of an unknown clock falls by a factor of e.
  double clock_tail() const { return site_->settings().range_scale * usual_delay_ / range_count_; }

  /// Wherever the anchors reach. It must not be empty.
  SearchSettings search(const SearchPreset& preset) const;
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
  void enclose_anchors();

  const Site* site_;
  Clock clock_;
  mutable std::vector<Heard> room_;  // a bound sets their tiles
  mutable std::array<Heard, ClockProblem::kMostPilots> pilots_{};
  std::size_t size_ = 0, range_count_ = 0, angle_count_ = 0;
  double noise_ = kInf, usual_delay_ = 0;
  // A sphere about the anchors, where only the differences of their straight ranges count.
  Point middle_{};
  double aperture_ = kInf;
};

}  // namespace firstpath
