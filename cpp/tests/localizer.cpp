// What a C++ caller of the localizer and the tracker is promised.
#include <algorithm>
#include <stdexcept>
#include <thread>
#include <vector>

#include "allocations.hpp"
#include "check.hpp"
#include "firstpath/tracker.hpp"

using namespace firstpath;

namespace {

// A block hides the receiver from the first anchor, whose range is by way of a long wall.
const Point kVertices[] = {{-30, 0},  {-20, 0}, {-20, 20}, {-30, 20},
                           {-80, 40}, {40, 40}, {40, 50},  {-80, 50}};
const std::size_t kSizes[] = {4, 4};
const std::vector<Anchor> kAnchors = {{.x = -80, .y = 10, .noise_std = 1, .angle_std = 0.1},
                                      {.x = 30, .y = -30, .noise_std = 1, .angle_std = 0.1},
                                      {.x = 40, .y = 10, .noise_std = 1, .offset = 7},
                                      {.x = 0, .y = -15, .noise_std = 1}};
constexpr Point kTruth = {0, 10};
const double kRanges[] = {100, 50, 47, 25};

double miss(Point p) { return std::hypot(p.x - kTruth.x, p.y - kTruth.y); }

bool is_same(const Fix& a, const Fix& b) {
  return a.mean.x == b.mean.x && a.mean.y == b.mean.y && a.covariance[0][1] == b.covariance[0][1];
}

void the_hot_call(const Localizer& site) {
  const double ranges[] = {100, NAN, 47, NAN}, angles[] = {2.5, -0.9, NAN, NAN};
  const double los[] = {0, NAN, 1, NAN};
  for (const int dimensions : {2, 3}) {
    for (const std::size_t size : {0, 1, 37, 1500}) {
      std::vector<double> positions(size * dimensions), clocks(size, 0.5), weights(size, NAN);
      for (std::size_t i = 0; i < positions.size(); ++i) positions[i] = 200 * std::sin(i);
      std::vector<double> slopes(positions.size(), NAN);
      const long before = allocations;
      const Localizer::Update update(site, {positions.data(), size, dimensions},
                                     {ranges, angles, los}, weights, clocks);
      static_assert(noexcept(site.log_weights(update)));
      site.log_weights(update);
      const Localizer::GradientUpdate sloped(site, {positions.data(), size, dimensions},
                                             {ranges, angles, los}, slopes, clocks);
      static_assert(noexcept(site.gradient(sloped)));
      site.gradient(sloped);
      CHECK(allocations == before);
      CHECK(std::ranges::all_of(slopes, [](double slope) { return std::isfinite(slope); }));
      CHECK(std::ranges::all_of(weights, [](double weight) { return std::isfinite(weight); }));
    }
  }
}

// Each of three direct ranges is at the peak of its normal density, but for the outliers' share.
void a_closed_form(const Localizer& site) {
  const double ranges[] = {NAN, 50, 47, 25}, los[] = {NAN, 1, 1, 1};
  double weight;
  site.log_weights({site, {&kTruth.x, 1, 2}, {ranges, {}, los}, {&weight, 1}});
  CHECK_NEAR(weight, 3 * std::log(0.999 * 0.3989422804), 1e-4);
}

void locating(const Localizer& site) {
  const double late[] = {1100, 1050, 1047, 1025}, silence[] = {NAN, NAN, NAN, NAN};
  const Fix fix = site.locate({kRanges}), timed = site.locate({late}, kUnknownClock);
  CHECK(miss(fix.mean) < 0.5 && fix.unexplained == 0);
  CHECK(is_same(site.locate({late}, 1000), fix));
  CHECK(miss(timed.mode) < 1 || !site.settings().scene);
  CHECK(std::isnan(site.locate({silence}).mean.x));

  Fix fixes[8];
  std::vector<std::thread> threads;
  for (Fix& each : fixes) threads.emplace_back([&, site] { each = site.locate({kRanges}); });
  for (std::thread& thread : threads) thread.join();
  for (const Fix& each : fixes) CHECK(is_same(each, fix));
}

void tracking(const Localizer& site, Clock clock) {
  const TrackerSettings settings{.clock = clock, .particles = 300, .seed = 1};
  Tracker tracker(site, settings), restored(site, settings);
  for (int time = 0; time < 10; ++time) tracker.update(time, {kRanges});
  Tracker copy = tracker;
  restored.restore(tracker.to_bytes());
  CHECK_THROWS(std::invalid_argument, tracker.update(8, {kRanges}));
  CHECK_THROWS(std::invalid_argument, restored.restore("no state"));
  const Fix fix = tracker.update(10, {kRanges});
  CHECK(miss(fix.mean) < 2);
  CHECK(is_same(copy.update(10, {kRanges}), fix) && is_same(restored.update(10, {kRanges}), fix));
}

void checks_are_exceptions(const Localizer& site) {
  double x[4] = {};
  const Measurements measured{kRanges};
  CHECK_THROWS(std::invalid_argument, Localizer(kAnchors, {}));
  CHECK_THROWS(std::invalid_argument, Localizer({}, site.settings()));
  CHECK_THROWS(std::invalid_argument, Localizer({{0, 0, 0, 1, 0, 1, 1, 5}}, site.settings()));
  CHECK_THROWS(std::invalid_argument, Localizer::Update(site, {x, 1, 2}, {{x, 3}}, {x, 1}));
  CHECK_THROWS(std::invalid_argument, Localizer::Update(site, {x, 1, 2}, measured, {x, 2}));
  CHECK_THROWS(std::invalid_argument, Localizer::Update(site, {x, 1, 2}, measured, {x, 1}, x));
  CHECK_THROWS(std::invalid_argument, Localizer::GradientUpdate(site, {x, 1, 2}, measured, {x, 1}));
  CHECK_THROWS(std::invalid_argument, site.locate({kRanges, x}));  // two anchors have no angles
  CHECK_THROWS(std::invalid_argument, site.sample({x, 1, 2}, 0, {x, 3}));
  CHECK_THROWS(std::invalid_argument, Tracker(site, {.particles = 0}));

  const Localizer smaller({kAnchors[0]}, site.settings());
  smaller.log_weights({site, {&kTruth.x, 1, 2}, measured, {x, 1}});
  CHECK(std::isnan(x[0]));
}

}  // namespace

int main() {
  const ModelMixture city(BooleanModel(60, {25}));
  const Localizer mapped(kAnchors, {.scene = Scene(kVertices, kSizes), .reach = 120});
  const Localizer open(kAnchors, {.models = {city}, .penetration = 0.2});
  const Localizer indoors(kAnchors, {.models = {city}, .penetration = 1});
  CHECK(allocations > 0);
  for (const Localizer& site : {mapped, open, indoors}) the_hot_call(site);
  for (const Localizer& site : {open, indoors}) a_closed_form(site);
  for (const Localizer& site : {mapped, open}) locating(site);
  for (const Clock clock : {Clock(0), kUnknownClock}) tracking(mapped, clock);
  checks_are_exceptions(indoors);
  return check::status();
}
