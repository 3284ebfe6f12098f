// Everything that a localizer knows: its arguments, and the tables made from them.
#pragma once

#include <deque>
#include <string>

#include "firstpath/localizer.hpp"
#include "likelihood/measurements.hpp"
#include "measurement/statistics.hpp"
#include "propagation/path_table.hpp"

namespace firstpath {

/// A localizer's arguments, checked, and with a model if they had none.
struct SitePlan {
  /// Also refuses work or memory past a budget.
  SitePlan(std::vector<Anchor> anchors, LocalizerSettings settings);

  /// Needs a scene.
  PathSettings path_settings() const {
    return {*settings.scene, settings.reach, settings.map_error, settings.bounces};
  }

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

/// Tables that were made elsewhere. Either list may be empty.
struct SiteTables {
  std::vector<PathTable> paths{};   ///< for each anchor
  std::vector<Tables> densities{};  ///< for each need
};

/// Throws if tables of this size are past the budget.
void require_room(double bytes);

/// It refers to itself, so it cannot move.
class Site {
 public:
  /// Makes the tables that `given` lacks.
  Site(SitePlan plan, SiteTables given, unsigned workers);
  Site(const Site&) = delete;

  const SitePlan& plan() const { return plan_; }
  const LocalizerSettings& settings() const { return plan_.settings; }
  std::span<const AnchorView> views() const { return views_; }
  const std::deque<IndexedPaths>& paths() const { return paths_; }
  const std::deque<Statistics>& statistics() const { return statistics_; }
  const LocalizerKernels& kernel() const { return kernel_; }

  /// Throws unless these fit the anchors.
  void check(const Measurements& measured) const;
  UnitFault unit_fault(std::span<const double> ranges, Clock clock) const;

 private:
  SitePlan plan_;
  const LocalizerKernels& kernel_;
  std::deque<IndexedPaths> paths_;
  std::deque<Statistics> statistics_;
  std::vector<std::vector<SightView::Line>> sights_;  // by model
  std::vector<AnchorView> views_;
};

/// What anchor i measured, if anything.
std::optional<Heard> heard_by(const AnchorView& anchor, const Measurements& measured,
                              std::size_t i);

/// A localizer's file. `notes` is text that Python keeps there.
std::string serialise(const Site& site, std::string_view notes);
std::shared_ptr<const Site> deserialise_site(std::string_view bytes, std::string& notes);

}  // namespace firstpath
