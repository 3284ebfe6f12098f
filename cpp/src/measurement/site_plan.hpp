#pragma once

#include "firstpath/localizer.hpp"
#include "propagation/path_map.hpp"

namespace firstpath {

/// A localizer's arguments, checked, and with a model if they had none.
struct SitePlan {
  /// Also refuses work or memory past a budget.
  SitePlan(std::vector<Anchor> anchors, LocalizerSettings settings);

  /// Whether every signal comes straight through the walls, so that a scene is only a floor plan.
  bool is_through_walls() const { return !std::isnan(anchors[0].sight_distance); }
  bool is_traced() const { return settings.scene && !is_through_walls(); }
  /// Needs a scene.
  PathSettings path_settings() const;
  /// Where the anchors stand on the map, which is shifted against them.
  std::vector<AnchorPlace> places() const;
  double highest_z() const { return settings.highest_z.value_or(settings.z); }
  double middle_z() const { return (settings.z + highest_z()) / 2; }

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
