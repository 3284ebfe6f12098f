// A user's program for what is new in 0.3.0. It must compile and run as it is, for good.
#include <cmath>
#include <cstdio>
#include <filesystem>
#include <firstpath/likelihood.hpp>
#include <firstpath/localizer.hpp>
#include <firstpath/paths.hpp>
#include <firstpath/scene.hpp>
#include <firstpath/tracker.hpp>
#include <utility>
#include <vector>

namespace fp = firstpath;
using List = std::vector<double>;

void show(const char* label, double value, double tolerance = 0) {
  std::printf("%s %.17g %g\n", label, value, tolerance);
}

List ranges_to(const fp::Localizer& site, fp::Point3 place) {
  List ranges;
  for (const fp::Anchor& anchor : site.anchors()) {
    const double length = std::hypot(anchor.x - place.x, anchor.y - place.y, anchor.z - place.z);
    ranges.push_back(anchor.offset + site.settings().range_scale * length);
  }
  return ranges;
}

void heights() {
  const std::vector<fp::Point> vertices{{-10, 4}, {10, 4}, {10, 6}, {-10, 6}};
  const fp::Scene wall(vertices, std::vector<std::size_t>{4}, List{12}), copy = wall;
  show("has_heights", wall.has_heights() && wall == copy);
  show("roof_height", wall.roof_height({0, 5}));
  show("contains_3d", wall.contains_3d({.x = 0, .y = 5, .z = 11}) && !wall.contains_3d({0, 5, 13}));
  const std::vector<fp::Point3> bases{{-3, 0, 20}}, mobiles{{3, 0, 1}};
  show("paths_3d", wall.paths_3d(bases[0], mobiles[0], 2).at(0).arrival.path_length);
  std::vector<fp::Path> shortest(1);
  wall.shortest_paths_3d(bases, mobiles, 1, shortest, 1);
  show("elevation", shortest[0].elevation);
}

void information() {
  const fp::RangeLikelihood likelihood(fp::BooleanModel(30, {20}),
                                       {.noise_std = 4, .max_distance = 60});
  const List distances{40};
  List out(1);
  likelihood.fisher_information({.distance = distances}, out);
  show("fisher_information", out[0], 1e-3);
}

void first_paths(const fp::Localizer& site) {
  const fp::LocalizerSettings& settings = site.settings();
  show("settings", *settings.clutter + settings.map_shift.x + settings.margin_db);
  show("frequency", settings.frequency);
  const fp::Paths found = site.paths({40, 0, 1.5}, 0);
  const fp::FirstPath& direct = found.paths.at(0);
  show("length", direct.length + direct.last_stretch + direct.std);
  show("bearings", direct.aoa + 10 * direct.aod);
  show("direction", direct.gradient.x + 10 * direct.gradient.y + 100 * direct.gradient.z);
  double total = found.background + found.through_walls + found.silence;
  for (const fp::FirstPath& path : found.paths) total += path.chance;
  show("chances", total, 1e-4);
}

void an_open_height(const fp::Localizer& site) {
  show("highest_z", *site.settings().highest_z);
  const fp::Fix fix = site.locate({.ranges = ranges_to(site, {40, 0, 6})});
  show("z", fix.z, 0.4);
  show("z_std", fix.z_std > 0);
}

void radios(const fp::Localizer& site) {
  std::vector<fp::Anchor> anchors(site.anchors().begin(), site.anchors().end());
  fp::LocalizerSettings settings = site.settings();
  show("walls", settings.wall_bias + 10 * settings.wall_opacity);
  show("sight", anchors[1].sight_distance + anchors[1].penetration_slope);

  anchors[0].offset_error = 0.2;
  settings.range_scale = 1.05;
  settings.calibration_errors.assign(anchors.size(),
                                     fp::CalibrationError{.offset = 0, .scale = 0, .x = 2, .y = 0});
  const fp::Localizer changed(site, anchors, settings, 1);
  const fp::Fix fix = changed.locate({.ranges = ranges_to(changed, {6, 10, 1})});
  show("changed", fix.mode.x, 0.05);
  show("widened", std::sqrt(fix.covariance[0][0]), 0.1);
}

void gradient(const fp::Localizer& site) {
  const List ranges = ranges_to(site, {6, 10, 1}), west_and_east{5.9, 10, 6.1, 10};
  List slopes(4);
  const fp::Localizer::GradientUpdate update(site, {west_and_east.data(), 2, 2}, {.ranges = ranges},
                                             slopes);
  static_assert(noexcept(site.gradient(update)));
  site.gradient(update);
  show("gradient", slopes[0] > 0 && slopes[2] < 0);
}

/// Both walks go eastwards at 1 m/s, from (2, 10).
void epoch_by_epoch(const fp::Localizer& site) {
  fp::Tracker tracker(site, {.speed = 1,
                             .seed = 1,
                             .start = fp::Fix{.mean = {2, 10}},
                             .search = 5000,
                             .acceleration = 0.3,
                             .error_memory = 0});
  for (double time = 0; time < 8; ++time) {
    const List ranges = ranges_to(site, {2 + time, 10, 1});
    tracker.move(time, 1, 0);
    tracker.update_each(List(ranges.size(), time), {.ranges = ranges});
  }
  fp::Tracker copy = tracker, moved = std::move(copy);
  copy = moved;
  moved = std::move(copy);
  const std::vector<std::size_t> first{0};
  const List one{ranges_to(site, {10, 10, 1})[0]};
  moved.move(8, 1, 0);
  show("one_range", moved.update(8, {.ranges = one, .anchors = first}).mean.x, 0.3);
  show("predict", tracker.predict(8).mean.x, 0.4);
  show("particles", std::abs(tracker.particles().at(0).x - 9) < 2);
}

void a_whole_log(const fp::Localizer& site) {
  List times, ranges;
  std::vector<fp::Odometry> odometry;
  for (double time = 0; time < 8; ++time) {
    times.push_back(time);
    for (const double range : ranges_to(site, {2 + time, 10, 1})) ranges.push_back(range);
    odometry.push_back({.time = time, .distance = 1, .turn = 0});
  }
  const fp::Recording recording{
      .times = times, .ranges = ranges, .angles = {}, .los = {}, .odometry = odometry};
  std::size_t done = 0;
  const fp::TrackOptions options{.smooth = true, .progress = [&](std::size_t n) { done = n; }};
  const std::vector<fp::Fix> fixes = fp::track(site, recording, {.seed = 1}, options);
  show("track", fixes.at(4).mean.x, 0.2);
  show("velocity", fixes.at(4).velocity.x, 0.3);
  show("progress", done);
}

int main(int, char** arguments) {
  const std::filesystem::path samples = arguments[1];
  heights();
  information();
  first_paths(fp::load_localizer(samples / "rooftop.firstpath"));
  an_open_height(fp::load_localizer(samples / "aerial.firstpath"));
  const fp::Localizer indoors = fp::load_localizer(samples / "indoors.firstpath");
  radios(indoors);
  gradient(indoors);
  epoch_by_epoch(indoors);
  a_whole_log(indoors);
}
