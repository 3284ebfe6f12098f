#include "measurement/site_plan.hpp"

#include <algorithm>
#include <cmath>

#include "measurement/statistics.hpp"
#include "support/checks.hpp"

namespace firstpath {
namespace {

constexpr std::size_t kMaxAnchors = 10'000;
constexpr double kUsualCellBytes = 20;      // with its share of the tiles
constexpr double kRaisedCellBytes = 35;     // the same, among buildings with heights
constexpr std::size_t kMaxDensities = 200;  // a minute of work, or five for oriented models

void validate(const Anchor& anchor, std::size_t models) {
  for (const double value : {anchor.x, anchor.y, anchor.z}) require_coordinate("anchors", value);
  require_between("noise_std", anchor.noise_std, 1e-3, 1e4, "m");
  require_coordinate("offsets", anchor.offset);
  if (!std::isnan(anchor.angle_std))
    require_between("angle_std", anchor.angle_std, 1e-4, 1, "radians");
  require_between("penetration_bias", anchor.penetration_bias, 1e-3, 1e4, "m");
  require_between("offset_error", anchor.offset_error, 0, 1e4, "m");
  if (anchor.model >= models) refuse("model", "be one of the models", double(anchor.model));
}

void validate(const LocalizerSettings& settings) {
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
  if (settings.highest_z) {
    require_coordinate("z", *settings.highest_z);
    if (const double span = *settings.highest_z - settings.z; !(span >= 1e-3 && span <= 1000)) {
      refuse("z", "be (lowest, highest), with the highest above the lowest by 1 mm to 1000 m",
             span);
    }
  }
  require_between("range_scale", settings.range_scale, 0.25, 4, "times");
  if (settings.clutter && !(*settings.clutter >= 0 && *settings.clutter <= 1)) {
    refuse("clutter", "be between 0 and 1", *settings.clutter);
  }
  for (const double value : {settings.map_shift.x, settings.map_shift.y}) {
    require_coordinate("map_shift", value);
  }
  require_between("frequency", settings.frequency, 1e8, 1e12, "Hz");
  require_between("margin_db", settings.margin_db, 0, 60, "dB");
  require_between("wall_bias", settings.wall_bias, 0, 100, "m a metre");
  require_between("wall_opacity", settings.wall_opacity, 0, 100, "a metre");
  for (const auto [offset, scale, x, y] : settings.calibration_errors) {
    for (const double value : {offset, scale, x, y})
      require_coordinate("calibration_errors", value);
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

void require_through_walls(std::span<const Anchor> anchors, const LocalizerSettings& settings) {
  const bool is_through = !std::isnan(anchors[0].sight_distance);
  for (const Anchor& anchor : anchors) {
    if (is_through || !std::isnan(anchor.sight_distance)) {
      require_between("sight_distance", is_through ? anchor.sight_distance : kNan, 0.1, 1e6, "m");
    }
    require_between("penetration_slope", anchor.penetration_slope, 0, 100, "m a metre");
    if (!is_through && anchor.penetration_slope + settings.wall_bias + settings.wall_opacity > 0) {
      throw std::invalid_argument(
          "penetration_slope, wall_bias and wall_opacity need a sight_distance");
    }
  }
  if (is_through && settings.penetration != 1) {
    refuse("penetration", "be 1 with a sight_distance", settings.penetration);
  }
}

/// Small squares, among which a line of sight is clear with chance exp(-distance / sight).
BooleanModel model_with(double sight) {
  const double width =
      std::max({std::min(sight, 2e4) / 200, 0.01, 0.1 / sight});  // within a model's limits
  return BooleanModel(1e6 * kPi / (4 * width * sight), {width});
}

bool is_isotropic(const ModelMixture& city) {
  return std::ranges::all_of(city.components(),
                             [](const auto& c) { return c.model.is_isotropic(); });
}

}  // namespace

SitePlan::SitePlan(std::vector<Anchor> all, LocalizerSettings given)
    : anchors(std::move(all)), settings(std::move(given)) {
  if (anchors.empty() || anchors.size() > kMaxAnchors) {
    refuse("anchors", "number from 1 to 10,000", double(anchors.size()));
  }
  validate(settings);
  require_through_walls(anchors, settings);
  if (settings.calibration_errors.size() % anchors.size() != 0) {
    refuse("calibration_errors", "have a multiple of the anchors' number",
           double(settings.calibration_errors.size()));
  }
  if (settings.models.empty() && is_through_walls()) {
    for (Anchor& anchor : anchors) {
      const Anchor& first =
          *std::ranges::find(anchors, anchor.sight_distance, &Anchor::sight_distance);
      anchor.model = &first == &anchor ? settings.models.size() : first.model;
      if (&first == &anchor) settings.models.emplace_back(model_with(anchor.sight_distance));
    }
  } else if (settings.models.empty()) {
    if (!settings.scene) {
      throw std::invalid_argument(
          "a localizer needs a scene or a model, or a sight_distance; calibrate finds the last");
    }
    settings.models.emplace_back(model_like(*settings.scene, path_settings().lattice().axis));
  }
  std::vector<double> noises;
  for (const Anchor& anchor : anchors) {
    validate(anchor, settings.models.size());
    noises.push_back(anchor.noise_std);
  }
  if (settings.bounds) require_reached(*settings.bounds, anchors, settings.reach);
  if (is_traced()) {
    const double cell = settings.scene->has_heights() ? kRaisedCellBytes : kUsualCellBytes;
    require_room(cell * double(path_settings().window({}).size()) * anchors.size());
  }

  // A background is too faint for each anchor's own noise to matter.
  std::ranges::sort(noises);
  for (const Anchor& anchor : anchors) {
    if (is_through_walls() || (!settings.scene && settings.penetration == 1 &&
                               is_isotropic(settings.models[anchor.model]))) {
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

PathSettings SitePlan::path_settings() const {
  const LocalizerSettings& s = settings;
  return {*s.scene, s.reach, s.map_error, s.bounces, s.frequency, s.margin_db, s.z, highest_z()};
}

std::vector<AnchorPlace> SitePlan::places() const {
  std::vector<AnchorPlace> found;
  for (const Anchor& a : anchors) found.push_back({Point{a.x, a.y} - settings.map_shift, a.z});
  return found;
}

}  // namespace firstpath
