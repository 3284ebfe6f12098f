// What a real-time caller of the tracker is promised.
#include "firstpath/tracker.hpp"

#include <stdexcept>
#include <vector>

#include "allocations.hpp"
#include "check.hpp"

using namespace firstpath;

namespace {

const Point kVertices[] = {{-80, 60}, {40, 60}, {40, 70}, {-80, 70}};
const std::size_t kSizes[] = {4};
const std::vector<Anchor> kAnchors = {{.x = -60, .y = 10, .z = 2, .noise_std = 0.5},
                                      {.x = 30, .y = -40, .z = 9, .noise_std = 0.5},
                                      {.x = 50, .y = 40, .z = 3, .noise_std = 0.5},
                                      {.x = -20, .y = -35, .z = 8, .noise_std = 0.5},
                                      {.x = -10, .y = 50, .z = 5, .noise_std = 0.5}};

/// Eastwards at 1 m/s, but for being carried off after 20 s.
Point place_at(double time) { return {time - 20, time < 20 ? 10.0 : -25.0}; }

std::vector<double> ranges_at(double time) {
  std::vector<double> ranges;
  const auto [x, y] = place_at(time);
  for (const Anchor& a : kAnchors) ranges.push_back(std::hypot(a.x - x, a.y - y, a.z));
  return ranges;
}

double miss(const Fix& fix, double time) {
  const Point away = fix.mean - place_at(time);
  return std::hypot(away.x, away.y);
}

void an_update_allocates_nothing(const Localizer& site, Clock clock, std::size_t particles) {
  Tracker original(site, {.clock = clock, .particles = particles}), tracker = original;
  for (double time = 0; time < 40; ++time) {
    const std::vector<double> ranges = ranges_at(time);
    const double times[] = {time - 0.2, time - 0.1, time, time + 0.1, time + 0.2};
    const std::size_t first = 0;
    const long before = allocations;
    tracker.move(time - 0.5, 1, 0);
    const Fix fix =
        time < 30 ? tracker.update(time, {ranges}) : tracker.update_each(times, {ranges});
    tracker.update(time, {.ranges = {ranges.data(), 1}, .anchors = std::span(&first, 1)});
    tracker.update(time + 0.3, {.anchors = std::span(&first, 0)});
    CHECK(allocations == before);
    if (particles >= 2000 && (time == 19 || time >= 29)) CHECK(miss(fix, time) < 1.5);
  }
}

void an_error_leaves_the_state(const Localizer& site) {
  Tracker tracker(site);
  const std::vector<double> ranges = ranges_at(1);
  tracker.update(1, {ranges});
  const std::string state = tracker.to_bytes();
  const double times[] = {2, 2, 2, 2, Fix::kNone};
  CHECK_THROWS(std::invalid_argument, tracker.update(0, {ranges}));
  CHECK_THROWS(std::invalid_argument, tracker.update(2, {ranges, ranges}));
  CHECK_THROWS(std::invalid_argument, tracker.update_each(times, {ranges}));
  CHECK_THROWS(std::invalid_argument, tracker.update_each({times, 2}, {ranges}));
  CHECK_THROWS(std::invalid_argument, tracker.update_each({}, {ranges}));
  CHECK_THROWS(std::invalid_argument, tracker.move(2, Fix::kNone, 0));
  CHECK_THROWS(std::invalid_argument, tracker.restore(state.substr(4)));
  CHECK(miss(tracker.predict(2), 1) < 1 && tracker.particles().size() == 2000);
  CHECK(tracker.to_bytes() == state);
}

void a_whole_log(const Localizer& site) {
  std::vector<double> times, ranges;
  for (double time = 0; time < 20; ++time) {
    times.push_back(time);
    for (const double range : ranges_at(time)) ranges.push_back(range);
  }
  std::size_t done = 0;
  const auto fixes = track(site, {times, ranges}, {}, {true, [&](std::size_t n) { done = n; }});
  CHECK(fixes.size() == 20 && done == 20);
  CHECK(miss(fixes[0], 0) < 0.5);
  CHECK_NEAR(fixes[0].velocity.x, 1, 0.2);
  CHECK_THROWS(std::invalid_argument, track(site, {{times.data(), 19}, ranges}));
  CHECK_THROWS(std::invalid_argument, track(site, {times, {ranges.data(), 99}}));
}

}  // namespace

int main() {
  const ModelMixture city(BooleanModel(60, {25}));
  const Localizer mapped(kAnchors, {.scene = Scene(kVertices, kSizes), .reach = 120});
  const Localizer open(kAnchors, {.models = {city}});
  const Localizer lofty(kAnchors, {.models = {city}, .penetration = 1, .highest_z = 3});
  for (const Localizer& site : {mapped, open, lofty}) {
    for (const Clock clock : {Clock(0), kUnknownClock}) {
      for (const std::size_t particles : {100, 2000})
        an_update_allocates_nothing(site, clock, particles);
    }
  }
  an_error_leaves_the_state(open);
  a_whole_log(mapped);
  return check::status();
}
