// A user's program for the headers new in 0.2.0. It must compile and run as it is, for good.
#include <cmath>
#include <cstdio>
#include <filesystem>
#include <firstpath/fix.hpp>
#include <firstpath/localizer.hpp>
#include <firstpath/model_file.hpp>
#include <firstpath/tracker.hpp>
#include <stdexcept>
#include <vector>

namespace fp = firstpath;
using List = std::vector<double>;

const List kRanges{19.87, 21.1, 20.4};  // from (30, 0), at a height of 1.5 m

void show(const char* label, double value, double tolerance = 0) {
  std::printf("%s %.17g %g\n", label, value, tolerance);
}

void arguments_of(const fp::Localizer& site) {
  const fp::Anchor& anchor = site.anchors()[0];
  show("anchor", anchor.x + anchor.y + anchor.z + anchor.noise_std + anchor.offset);
  const fp::LocalizerSettings& settings = site.settings();
  show("settings", settings.z + settings.reach + settings.map_error + settings.penetration);
  show("angles_at", settings.angles_at == fp::AnglesAt::receiver);
  show("paths", settings.scene->paths({5, 0}, {10, 5}, 2).front().arrival.path_length);
}

void fixes(const fp::Localizer& site) {
  const fp::Fix fix = site.locate({.ranges = kRanges});
  show("mode", fix.mode.x, 0.1);
  show("fix", fix.covariance[0][0] > 0 && fix.clock == 0 && fix.unexplained == 0);
  show("clock", std::isfinite(site.locate({.ranges = kRanges}, fp::kUnknownClock).clock));

  const List places{30, 0, 10, -10};
  const fp::Points particles{places.data(), 2, 2};
  List weights(2), draws(6);
  const fp::Localizer::Update update(site, particles, {.ranges = kRanges}, weights);
  static_assert(noexcept(site.log_weights(update)));
  site.log_weights(update);
  show("log_weights", weights[0] > weights[1]);
  site.sample(particles, 1, draws);
  show("sample", draws[0] != 0);
}

void tracks(const fp::Localizer& site) {
  const fp::TrackerSettings settings{.speed = 0.2, .clock = 0.0, .particles = 500, .seed = 1};
  fp::Tracker tracker(site, settings), resumed(site, settings);
  tracker.update(0, {.ranges = kRanges});
  resumed.restore(tracker.to_bytes());
  const fp::Fix fix = tracker.update(1, {.ranges = kRanges});
  show("track", fix.mean.x, 0.5);
  show("restore", resumed.update(1, {.ranges = kRanges}).mean == fix.mean);
}

void without_a_map(const fp::ModelMixture& city) {
  const fp::Localizer site({{45, -12, 4, 0.5, 0.5}, {50, 5, 6, 0.5}, {28, -20, 5, 0.5}},
                           {.models = {city}, .z = 1.5, .reach = 50});
  show("model", site.locate({.ranges = kRanges}).mode.x, 0.1);
  try {
    fp::save_localizer(site, "no such folder/site.firstpath");
  } catch (const std::runtime_error&) {
    show("refused", 1);
  }
}

int main(int, char** arguments) {
  const std::filesystem::path samples = arguments[1];
  const fp::Localizer site = fp::load_localizer(samples / "site.firstpath");
  arguments_of(site);
  fixes(site);
  tracks(site);
  without_a_map(fp::load_model(samples / "mixture.json"));
}
