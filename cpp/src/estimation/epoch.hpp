// One epoch of a site: its likelihood, and the search for its posterior.
#pragma once

#include "estimation/search.hpp"
#include "measurement/site.hpp"

namespace firstpath {

/// How hard a search tries.
struct SearchPreset {
  double tolerance, tolerance_on_map;  ///< see SearchSettings
  double refinement = 1;               ///< of the resolution
  /// Faint modes far away count in the covariance, and the plane is cheap enough to comb for them.
  bool seeks_faint_modes = false;
};
inline constexpr SearchPreset kFixSearch{2e-3, 5e-3, 1, true}, kRecoverySearch{2e-3, 5e-3};
/// A draw is uniform in its cell, which must be narrow for that not to look like noise.
inline constexpr SearchPreset kDrawSearch{4e-3, 1e-2, 3};

class Epoch final : public Evidence {
 public:
  Epoch(const Site& site, const Measurements& measured, Clock clock);

  bool is_empty() const { return heard_.empty(); }
  std::size_t size() const { return heard_.size(); }
  /// Whether it is one range, which an unknown clock explains anywhere.
  bool says_nothing() const { return seeks_clock() && size() == 1 && std::isnan(heard_[0].cos); }
  /// Whether the clock is unknown and any range depends on it.
  bool seeks_clock() const { return !clock_ && range_count_ > 0; }
  /// The least of the heard anchors' noises.
  double noise() const { return noise_; }

  void evaluate(std::span<const State> states, std::span<double> out) const override;
  void bound(std::span<const State> centres, double half, std::span<double> out) const override;

  /// Wherever the anchors reach, or only there and `within` these bounds. It must not be empty.
  SearchSettings search(std::optional<Bounds> within = {},
                        const SearchPreset& preset = kRecoverySearch) const;
  int unexplained(const State& at) const;
  /// Widens a fix by what the likelihood leaves out, and adds its mode.
  Fix completed(Fix moments, const State& mode) const;

 private:
  void weigh(std::span<const Heard> heard, std::span<const State> states, const Weighing& weighing,
             double* out) const;

  const Site& site_;
  Clock clock_;
  std::vector<Heard> heard_;
  std::size_t range_count_ = 0;
  double noise_ = std::numeric_limits<double>::infinity();
  Lattice lattice_;
};

Fix locate(const Epoch& epoch);

}  // namespace firstpath
