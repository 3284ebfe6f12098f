#include "measurement/site.hpp"

#include <algorithm>
#include <cmath>

#include "simd/dispatch.hpp"
#include "support/checks.hpp"
#include "support/interrupt.hpp"

namespace firstpath {
namespace {

LikelihoodSettings wanted(const SitePlan& plan, SitePlan::Need need) {
  return {need.noise, std::max(1000.0, plan.settings.reach)};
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

}  // namespace

Site::Site(SitePlan plan, SiteTables given, unsigned workers)
    : plan_(std::move(plan)), kernel_(kernels<LocalizerKernels>()) {
  const auto& [anchors, settings, needs, need_of] = plan_;
  const Site* other = given.other;
  if (settings.scene) {
    paths_.emplace(plan_.path_settings(), plan_.places(), std::move(given.paths),
                   other && other->paths_ ? &*other->paths_ : nullptr, workers);
  }
  for (std::size_t k = 0; k < needs.size(); ++k) {
    auto& table = statistics_.emplace_back(other ? other->find(plan_, needs[k]) : nullptr);
    if (table) continue;
    table = std::make_shared<const Statistics>(
        given.densities.size() == needs.size()
            ? std::move(given.densities[k])
            : tabulate(settings.models[needs[k].model], wanted(plan_, needs[k])));
  }

  sights_.resize(settings.models.size());
  for (std::size_t i = 0; i < anchors.size(); ++i) {
    const Anchor& a = anchors[i];
    auto& sight = sights_[a.model];
    if (!need_of[i] && sight.empty()) sight = tabulate_sight(settings.models[a.model]);
    views_.push_back({a.x,
                      a.y,
                      a.z,
                      a.offset,
                      float(a.noise_std),
                      float(a.angle_std),
                      float(settings.penetration),
                      float(a.penetration_bias),
                      settings.angles_at == AnglesAt::anchor,
                      settings.scene ? &(*paths_)[i].view() : nullptr,
                      need_of[i] ? &statistics(*need_of[i]).view() : nullptr,
                      {sight.data(), static_cast<std::int32_t>(sight.size()) - 1}});
    check_interrupt();
  }
}

/// This site's table for another plan's need, if it has one.
std::shared_ptr<const Statistics> Site::find(const SitePlan& plan, SitePlan::Need need) const {
  for (std::size_t k = 0; k < statistics_.size(); ++k) {
    const SitePlan::Need own = plan_.needs[k];
    if (own.noise == need.noise &&
        wanted(plan_, own).max_distance == wanted(plan, need).max_distance &&
        is_same(settings().models[own.model], plan.settings.models[need.model])) {
      return statistics_[k];
    }
  }
  return {};
}

void Site::check(const Measurements& measured) const {
  const std::size_t count = views_.size();
  check_size("ranges", measured.ranges.size(), count, false);
  if (!measured.angles.empty()) check_size("angles", measured.angles.size(), count, false);
  if (!measured.los.empty()) check_size("los", measured.los.size(), count, false);
  check_ranges(measured.ranges);
  check_los(measured.los);
  for (std::size_t i = 0; i < measured.angles.size(); ++i) {
    const double angle = measured.angles[i];
    if (std::abs(angle) > 4 * kPi)
      refuse("angles", "be in radians, within two turns of zero", angle);
    if (!std::isnan(angle) && std::isnan(views_[i].angle_std)) {
      refuse("angles", "be NaN for anchor " + std::to_string(i) + ", which has no angle_std",
             angle);
    }
  }
}

UnitFault Site::unit_fault(std::span<const double> ranges, Clock clock) const {
  std::vector<Point> places;
  std::vector<double> lengths;
  for (std::size_t i = 0; i < views_.size(); ++i) {
    if (std::isnan(ranges[i])) continue;
    places.push_back({views_[i].x, views_[i].y});
    lengths.push_back(ranges[i] - views_[i].offset - clock.value_or(0));
  }
  return firstpath::unit_fault({reinterpret_cast<const double*>(places.data()), places.size(), 2},
                               lengths, kLongestPath * settings().reach, clock.has_value());
}

std::optional<Heard> heard_by(const AnchorView& anchor, const Measurements& measured,
                              std::size_t i) {
  const double angle = measured.angles.empty() ? kNan : measured.angles[i];
  if (std::isnan(measured.ranges[i]) && std::isnan(angle)) return {};
  Point travel = {kNan, kNan};
  if (!std::isnan(angle)) travel = (anchor.has_departure_angles ? 1 : -1) * unit(angle);
  return Heard{&anchor, measured.ranges[i], float(travel.x), float(travel.y),
               float(measured.los.empty() ? kNan : measured.los[i])};
}

}  // namespace firstpath
