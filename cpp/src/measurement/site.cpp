#include "measurement/site.hpp"

#include <algorithm>
#include <cmath>

#include "measurement/masts.hpp"
#include "simd/dispatch.hpp"
#include "support/checks.hpp"
#include "support/interrupt.hpp"

namespace firstpath {
namespace {

LikelihoodSettings wanted(const SitePlan& plan, SitePlan::Need need) {
  return {need.noise, std::max(1000.0, plan.settings.reach)};
}

std::optional<double> traced_reach(const SitePlan& plan) {
  return plan.is_traced() ? std::optional(plan.settings.reach) : std::nullopt;
}

bool is_same(const ModelMixture& a, const ModelMixture& b) {
  const auto same = [](std::span<const Weighted> p, std::span<const Weighted> q) {
    return std::ranges::equal(
        p, q, [](Weighted u, Weighted v) { return u.value == v.value && u.weight == v.weight; });
  };
  return std::ranges::equal(a.components(), b.components(), [&](const auto& p, const auto& q) {
    return p.weight == q.weight && p.model.density() == q.model.density() &&
           same(p.model.widths(), q.model.widths()) &&
           same(p.model.orientations(), q.model.orientations());
  });
}

std::shared_ptr<const std::vector<Solids>> solids_of(const SitePlan& plan) {
  std::vector<Solids> solids;
  for (const AnchorPlace& place : plan.places()) {
    solids.emplace_back(*plan.settings.scene, place.plan, plan.settings.reach);
    check_interrupt();
  }
  return std::make_shared<const std::vector<Solids>>(std::move(solids));
}

/// Empty if all stand apart.
std::vector<std::size_t> shared_masts(std::span<const Anchor> anchors) {
  std::vector<Point3> places;
  for (const Anchor& a : anchors) places.push_back({a.x, a.y, a.z});
  std::vector<std::size_t> masts = masts_of(places);
  for (std::size_t i = 0; i < masts.size(); ++i) {
    if (masts[i] != i) return masts;
  }
  return {};
}

}  // namespace

Site::Site(SitePlan plan, SiteTables given, unsigned workers)
    : plan_(std::move(plan)), kernel_(kernels<LocalizerKernels>()) {
  const auto& [anchors, settings, needs, need_of] = plan_;
  const Site* other = given.other;
  if (plan_.is_traced()) {
    lattice_ = plan_.path_settings().lattice();
    lattice_.origin = lattice_.origin + settings.map_shift;
    paths_.emplace(plan_.path_settings(), plan_.places(), std::move(given.paths),
                   other && other->paths_ ? &*other->paths_ : nullptr, workers);
  }
  if (settings.scene && plan_.is_through_walls()) {
    const bool is_same_plan =
        other && other->solids_ && other->settings().scene == settings.scene &&
        other->settings().reach == settings.reach && other->plan_.places() == plan_.places();
    solids_ = is_same_plan ? other->solids_ : solids_of(plan_);
  }
  for (std::size_t k = 0; k < needs.size(); ++k) {
    auto& table = statistics_.emplace_back(other ? other->find(plan_, needs[k]) : nullptr);
    if (table) continue;
    table = std::make_shared<const Statistics>(
        given.densities.size() == needs.size()
            ? std::move(given.densities[k])
            : tabulate(settings.models[needs[k].model], wanted(plan_, needs[k])),
        traced_reach(plan_));
  }

  sights_.resize(settings.models.size());
  for (std::size_t i = 0; i < anchors.size(); ++i) {
    const Anchor& a = anchors[i];
    auto& sight = sights_[a.model];
    if (!need_of[i] && !plan_.is_through_walls() && sight.empty())
      sight = tabulate_sight(settings.models[a.model]);
    views_.push_back(
        {a.x,
         a.y,
         a.z,
         a.offset,
         float(a.noise_std),
         float(a.angle_std),
         float(settings.penetration),
         float(a.penetration_bias),
         settings.angles_at == AnglesAt::anchor,
         paths_ ? &(*paths_)[i].view() : nullptr,
         need_of[i] ? &statistics(*need_of[i]).view() : nullptr,
         {sight.data(), static_cast<std::int32_t>(sight.size()) - 1},
         float(1 / settings.range_scale),
         float(settings.clutter.value_or(kNan)),
         {float(1 / a.sight_distance), float(a.penetration_slope), float(settings.wall_bias),
          float(settings.wall_opacity), solids_ ? &(*solids_)[i].view() : nullptr}});
    check_interrupt();
  }
  masts_ = shared_masts(anchors);
}

/// This site's table for another plan's need, if it has one.
std::shared_ptr<const Statistics> Site::find(const SitePlan& plan, SitePlan::Need need) const {
  for (std::size_t k = 0; k < statistics_.size(); ++k) {
    const SitePlan::Need own = plan_.needs[k];
    if (own.noise == need.noise && traced_reach(plan_) == traced_reach(plan) &&
        wanted(plan_, own).max_distance == wanted(plan, need).max_distance &&
        is_same(settings().models[own.model], plan.settings.models[need.model])) {
      return statistics_[k];
    }
  }
  return {};
}

double Site::solid_depth(Point place, std::size_t anchor) const {
  const AnchorView& from = views_.at(anchor);
  return solids_ ? (*solids_)[anchor].depth(place - Point{from.x, from.y}) : 0;
}

bool Site::is_indoors(Point place, double z) const {
  const LocalizerSettings& s = settings();
  if (!s.scene || s.penetration > 0) return false;
  const Point p = place - s.map_shift;
  return s.scene->has_heights() ? s.scene->contains_3d({p.x, p.y, z}) : s.scene->contains(p);
}

}  // namespace firstpath
