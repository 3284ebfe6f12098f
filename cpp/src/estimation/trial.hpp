// A site with other parameters for its anchors, at no cost in tables. Calibration tries many.
#pragma once

#include "estimation/epoch.hpp"

namespace firstpath {

/// What calibration learns of an anchor. Without a map, its line of sight is clear with the chance
/// exp(-distance / sight_length), and all other ranges come through the walls.
struct Tuning {
  double offset, noise, penetration_bias, sight_length;
};

/// It refers to itself and to the site.
class Trial {
 public:
  Trial(const Site& site, std::span<const Tuning> tunings);
  Trial(const Trial&) = delete;

  /// For each row of `ranges`, as many draws from its posterior as `out` has room for.
  void draw(std::span<const double> ranges, Clock clock, std::uint64_t key,
            std::span<State> out) const;
  /// The log-density of one anchor's range at each position. A state's clock is minus the range.
  void log_densities(std::size_t anchor, std::span<const State> states,
                     std::span<double> out) const;

 private:
  Site site_;
  std::vector<SightView::Line> sights_;
  std::span<AnchorView> anchors_;
};

}  // namespace firstpath
