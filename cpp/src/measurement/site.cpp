#include "measurement/site.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>

#include "likelihood/measurements.hpp"
#include "simd/dispatch.hpp"
#include "support/checks.hpp"
#include "support/interrupt.hpp"
#include "support/parallel.hpp"

namespace firstpath {
namespace {

constexpr std::size_t kMaxAnchors = 10'000;
constexpr double kMaxBytes = 8e9;
constexpr double kUsualCellBytes = 20;      // with its share of the tiles
constexpr std::size_t kMaxDensities = 200;  // a minute of work, or five for oriented models

void validate(const Anchor& anchor, std::size_t models) {
  for (const double value : {anchor.x, anchor.y, anchor.z}) require_coordinate("anchors", value);
  require_between("noise_std", anchor.noise_std, 1e-3, 1e4, "m");
  require_coordinate("offsets", anchor.offset);
  if (!std::isnan(anchor.angle_std))
    require_between("angle_std", anchor.angle_std, 1e-4, 1, "radians");
  require_between("penetration_bias", anchor.penetration_bias, 1e-3, 1e4, "m");
  if (anchor.model >= models) refuse("model", "be one of the models", double(anchor.model));
}

void validate(const LocalizerSettings& settings) {
  if (!settings.scene && settings.models.empty()) {
    throw std::invalid_argument("a localizer needs a scene or a model; calibrate finds a model");
  }
  require_coordinate("z", settings.z);
  require_between("reach", settings.reach, 1, 5000, "m");
  require_between("map_error", settings.map_error, 0, 20, "m");
  require_between("shared_error", settings.shared_error, 0, 1e4, "m");
  if (settings.bounces < 0 || settings.bounces > Scene::kMaxBounces) {
    refuse("bounces", "be from 0 to 5", settings.bounces);
  }
  if (!(settings.penetration >= 0 && settings.penetration <= 1)) {
    refuse("penetration", "be between 0 and 1", settings.penetration);
  }
  if (!settings.bounds) return;
  const auto [xmin, ymin, xmax, ymax] = *settings.bounds;
  for (const double value : {xmin, ymin, xmax, ymax}) require_coordinate("bounds", value);
  if (const double least = std::min(xmax - xmin, ymax - ymin); least < 1e-3) {
    refuse("bounds", "be (xmin, ymin, xmax, ymax), at least a millimetre wide each way", least);
  }
}

/// Else they are usually in another frame, and every fix would be a guess.
void require_reached(const Bounds& box, std::span<const Anchor> anchors, double reach) {
  double nearest = kInf;
  for (const Anchor& a : anchors) {
    nearest = std::min(nearest, std::hypot(a.x - std::clamp(a.x, box.xmin, box.xmax),
                                           a.y - std::clamp(a.y, box.ymin, box.ymax)));
  }
  if (nearest <= reach) return;
  throw std::invalid_argument("bounds must come within reach of an anchor, but the nearest is " +
                              to_text(std::round(nearest)) + " m away: are they in one frame?");
}

bool is_isotropic(const ModelMixture& city) {
  return std::ranges::all_of(city.components(),
                             [](const auto& c) { return c.model.is_isotropic(); });
}

}  // namespace

void require_room(double bytes) {
  if (bytes <= kMaxBytes) return;
  refuse("the tables", "take at most 8 GB: give each district a localizer, or shorten the reach",
         std::round(bytes / 1e8) / 10);
}

SitePlan::SitePlan(std::vector<Anchor> all, LocalizerSettings given)
    : anchors(std::move(all)), settings(std::move(given)) {
  if (anchors.empty() || anchors.size() > kMaxAnchors) {
    refuse("anchors", "number from 1 to 10,000", double(anchors.size()));
  }
  validate(settings);
  if (settings.models.empty()) {
    settings.models.emplace_back(model_like(*settings.scene, path_settings().lattice().axis));
  }
  std::vector<double> noises;
  for (const Anchor& anchor : anchors) {
    validate(anchor, settings.models.size());
    noises.push_back(anchor.noise_std);
  }
  if (settings.bounds) require_reached(*settings.bounds, anchors, settings.reach);
  if (settings.scene) {
    require_room(kUsualCellBytes * std::pow(path_settings().window({}).side, 2) * anchors.size());
  }

  // A background is too faint for each anchor's own noise to matter.
  std::ranges::sort(noises);
  for (const Anchor& anchor : anchors) {
    if (!settings.scene && settings.penetration == 1 &&
        is_isotropic(settings.models[anchor.model])) {
      need_of.emplace_back();
      continue;
    }
    const Need need{anchor.model, settings.scene ? noises[noises.size() / 2] : anchor.noise_std};
    need_of.emplace_back(std::ranges::find(needs, need) - needs.begin());
    if (need_of.back() == needs.size()) needs.push_back(need);
    if (needs.size() > kMaxDensities) {
      refuse("noise_std and model",
             "differ in at most 200 ways, as each takes a table: round the noises",
             double(needs.size()));
    }
  }
}

Site::Site(SitePlan plan, SiteTables given, unsigned workers)
    : plan_(std::move(plan)), kernel_(kernels<LocalizerKernels>()) {
  const auto& [anchors, settings, needs, need_of] = plan_;
  if (settings.scene) {
    const PathSettings paths = plan_.path_settings();
    const auto place = [&](std::size_t i) { return Point{plan_.anchors[i].x, plan_.anchors[i].y}; };
    std::atomic<std::size_t> bytes = 0;
    if (given.paths.size() != anchors.size()) {
      given.paths.assign(anchors.size(), {});
      parallel_for(anchors.size(), workers, [&](std::size_t i) {
        given.paths[i] = tabulate_paths(paths, place(i));
        require_room(double(bytes += given.paths[i].bytes()));
      });
      bytes = 0;
    }
    for (std::size_t i = 0; i < anchors.size(); ++i) {
      require_room(double(bytes += given.paths[i].bytes()));
      paths_.emplace_back(std::move(given.paths[i]), paths, place(i));
      check_interrupt();
    }
  }
  for (std::size_t k = 0; k < needs.size(); ++k) {
    const LikelihoodSettings wanted{needs[k].noise, std::max(1000.0, settings.reach)};
    statistics_.emplace_back(given.densities.size() == needs.size()
                                 ? std::move(given.densities[k])
                                 : tabulate(settings.models[needs[k].model], wanted));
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
                      settings.scene ? &paths_[i].view() : nullptr,
                      need_of[i] ? &statistics_[*need_of[i]].view() : nullptr,
                      {sight.data(), static_cast<std::int32_t>(sight.size()) - 1}});
    check_interrupt();
  }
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
