#pragma once

#include "firstpath/localizer.hpp"
#include "propagation/path_map.hpp"

namespace firstpath {

/// A localizer's arguments, checked, and with a model if they had none.
struct SitePlan {
  /// Also refuses work or memory past a budget.
  SitePlan(std::vector<Anchor> anchors, LocalizerSettings settings);

  /// Needs a scene.
  PathSettings path_settings() const {
    return {*settings.scene, settings.reach, settings.map_error, settings.bounces};
  }
  /// Where the anchors stand on the map.
  std::vector<Point> places() const;

  /// One table of the statistical density.
  struct Need {
    std::size_t model;
    double noise;
    bool operator==(const Need&) const = default;
  };

  std::vector<Anchor> anchors;
  LocalizerSettings settings;
  std::vector<Need> needs;
  /// For each anchor; none if the model matters only through its chance of a line of sight.
  std::vector<std::optional<std::size_t>> need_of;
};

}  // namespace firstpath
