// What the radios add to the paths: noise, offsets and the background. That is cheap to change.
#pragma once

#include <string>

#include "likelihood/measurements.hpp"
#include "measurement/site_plan.hpp"
#include "measurement/statistics.hpp"
#include "propagation/solids.hpp"

namespace firstpath {

/// Tables that were made elsewhere. Any of them may be missing.
struct SiteTables {
  std::vector<PathTable> paths{};   ///< for each anchor
  std::vector<Tables> densities{};  ///< for each need
  const Site* other = nullptr;      ///< whose tables are shared wherever they fit
};

/// It refers to itself, so it cannot move.
class Site {
 public:
  /// Makes the tables that `given` lacks.
  Site(SitePlan plan, SiteTables given, unsigned workers);
  Site(const Site&) = delete;

  const SitePlan& plan() const { return plan_; }
  const LocalizerSettings& settings() const { return plan_.settings; }
  std::span<const AnchorView> views() const { return views_; }
  /// Empty unless a map is traced.
  const std::optional<PathMap>& paths() const { return paths_; }
  /// Metres of a floor plan's solids between a place and an anchor; 0 without one.
  double solid_depth(Point place, std::size_t anchor) const;
  const Statistics& statistics(std::size_t need) const { return *statistics_[need]; }
  const LocalizerKernels& kernel() const { return kernel_; }

  /// The cells of the paths' tables, in the anchors' frame. Needs `paths()`.
  const Lattice& lattice() const { return lattice_; }
  /// Whether the map has a building there that the signal cannot enter.
  bool is_indoors(Point place, double z) const;

  /// Throws unless these fit the anchors.
  void check(const Measurements& measured) const;
  UnitFault unit_fault(const Measurements& measured, Clock clock) const;
  /// Writes what was heard to `out`, from value `next` of checked measurements on, until they end
  /// or it is full. Returns how many it wrote. A mast's sectors give one range between them.
  std::size_t gather(const Measurements& measured, std::size_t& next,
                     std::span<Heard> out) const noexcept;

  /// Widens a fix from these anchors by the errors that no number of ranges averages out: those of
  /// the map and of the calibration. It allocates nothing.
  void add_systematic_error(Fix& fix, std::span<const Heard> heard, bool seeks_clock) const;

 private:
  std::shared_ptr<const Statistics> find(const SitePlan& plan, SitePlan::Need need) const;
  double mast_range(const Measurements& measured, std::size_t k) const noexcept;

  SitePlan plan_;
  const LocalizerKernels& kernel_;
  std::optional<PathMap> paths_;
  std::shared_ptr<const std::vector<Solids>> solids_;
  std::vector<std::shared_ptr<const Statistics>> statistics_;  // by need
  std::vector<std::vector<SightView::Line>> sights_;           // by model
  std::vector<AnchorView> views_;
  std::vector<std::size_t> masts_;  // by anchor: the first at its place; empty if all stand apart
  Lattice lattice_;
};

/// A localizer's file. `notes` is text that Python keeps there.
std::string serialise(const Site& site, std::string_view notes);
std::shared_ptr<const Site> deserialise_site(std::string_view bytes, std::string& notes);

}  // namespace firstpath
