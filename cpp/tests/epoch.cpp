// An epoch's likelihood with the clock integrated out, against a sum over a fine grid of clocks.
#include "estimation/epoch.hpp"

#include <algorithm>
#include <vector>

#include "allocations.hpp"
#include "check.hpp"
#include "numerics/logspace.hpp"

using namespace firstpath;

namespace {

// A block hides the receiver from the first anchor, whose range is by way of a long wall.
const Point kVertices[] = {{-30, 0},  {-20, 0}, {-20, 20}, {-30, 20},
                           {-80, 40}, {40, 40}, {40, 50},  {-80, 50}};
const std::size_t kSizes[] = {4, 4};
const std::vector<Anchor> kAnchors = {
    {.x = -80, .y = 10, .noise_std = 1, .angle_std = 0.1, .penetration_bias = 4},
    {.x = 30, .y = -30, .noise_std = 1, .angle_std = 0.1, .penetration_bias = 4},
    {.x = 40, .y = 10, .noise_std = 1, .offset = 7, .penetration_bias = 4},
    {.x = 0, .y = -15, .noise_std = 1, .penetration_bias = 4},
    {.x = 0, .y = 35, .noise_std = 1, .penetration_bias = 4}};
constexpr double kClock = 3e6;
const double kLengths[] = {100.5, 49.2, 40.3, 25.9, 24.6};  // to (0, 10), with noise
const double kAngles[] = {2.5, -0.9, NAN, NAN, NAN};

std::vector<State> grid(double step, int side) {
  std::vector<State> places;
  for (int i = -side; i <= side; ++i) {
    for (int j = -side; j <= side; ++j) places.push_back({i * step, 10 + j * step, 1});
  }
  return places;
}

std::vector<double> summed(const Epoch& epoch, const std::vector<State>& places, double scale) {
  constexpr double kStep = 0.4;
  std::vector<State> states = places;
  std::vector<double> values(places.size());
  std::vector<LogSum> sums(places.size());
  for (double length = -150; length < 40; length += kStep) {
    for (State& state : states) state.clock = kClock + scale * length;
    epoch.evaluate(states, values);
    for (std::size_t i = 0; i < places.size(); ++i) sums[i].add(values[i], scale * kStep);
  }
  std::ranges::transform(sums, values.begin(), &LogSum::log);
  return values;
}

/// The share of the posterior that is misplaced, and the bound against the values within its cells.
void compare(const Localizer& site, std::size_t count, bool has_angles, double first_late) {
  const double scale = site.settings().range_scale;
  std::vector<double> ranges(kAnchors.size(), NAN);
  for (std::size_t k = 0; k < count; ++k) {
    ranges[k] = kClock + kAnchors[k].offset + scale * (kLengths[k] + (k == 0) * first_late);
  }
  const std::vector<State> places = grid(0.8, 10);
  std::vector<double> values(places.size()), clocks(places.size());
  Epoch epoch(site.site());
  const long before = allocations;
  epoch.reset({ranges, {kAngles, has_angles ? kAnchors.size() : 0}}, kUnknownClock);
  epoch.log_likelihoods(places, values, clocks);
  (void)epoch.search(kRecoverySearch);
  CHECK(allocations == before);

  const std::vector<double> exact = summed(epoch, places, scale);
  const double top = std::ranges::max(exact);
  double total = 0, found = 0, misplaced = 0;
  for (std::size_t i = 0; i < places.size(); ++i) {
    total += std::exp(exact[i] - top), found += std::exp(values[i] - top);
  }
  for (std::size_t i = 0; i < places.size(); ++i) {
    misplaced += std::abs(std::exp(exact[i] - top) / total - std::exp(values[i] - top) / found) / 2;
  }
  CHECK(misplaced < 0.02);
  CHECK_NEAR(std::log(found / total), 0, 0.03);
  if (count == 5) CHECK_NEAR(clocks[clocks.size() / 2], kClock, 1.5 * scale);

  const Lattice lattice = site.site().paths() ? site.site().lattice() : Lattice{};
  const State& best = places[std::ranges::max_element(exact) - exact.begin()];
  const Point at = lattice.from_world({best.x, best.y});
  // A density's own bound takes its statistical shares at the centre, so it fades in huge cells.
  for (double width = lattice.cell; width < (site.site().paths() ? 200 : 20); width *= 2) {
    const Point centre = lattice.to_world(
        width * Point{std::floor(at.x / width) + 0.5, std::floor(at.y / width) + 0.5});
    const State cell = {centre.x, centre.y, 1};
    double bound;
    epoch.log_bounds({&cell, 1}, {width / 2, 0}, {&bound, 1});
    CHECK(bound > top - 0.5);
  }
}

// More ranges than the sketch takes. With all of them direct, the integrand is a bell.
void many_anchors() {
  constexpr int kCount = 200;
  constexpr double kNoise = 0.5;
  std::vector<Anchor> anchors;
  std::vector<double> ranges, los(kCount, 1);
  RandomStream random(1, 0);
  for (int k = 0; k < kCount; ++k) {
    anchors.push_back({.x = 30 * random.normal(), .y = 30 * random.normal(), .noise_std = kNoise});
    ranges.push_back(std::hypot(anchors[k].x, anchors[k].y - 10) + kNoise * random.normal());
  }
  const Localizer site(anchors, {.models = {ModelMixture(BooleanModel(300, {20}))}}, 1);
  const Epoch epoch(site.site(), {ranges, {}, los}, kUnknownClock);
  for (const State& place : grid(0.1, 2)) {
    double sum = 0, squares = 0, value, clock;
    for (int k = 0; k < kCount; ++k) {
      const double error = ranges[k] - std::hypot(anchors[k].x - place.x, anchors[k].y - place.y);
      sum += error, squares += error * error;
    }
    const double variance = kNoise * kNoise;
    const double expected = kCount * std::log(1 - kOutlierShare) -
                            (squares - sum * sum / kCount) / (2 * variance) -
                            (kCount - 1) * std::log(2 * kPi * variance) / 2 - std::log(kCount) / 2;
    epoch.log_likelihoods({&place, 1}, {&value, 1}, {&clock, 1});
    CHECK_NEAR(value, expected, 0.03);
    CHECK_NEAR(clock, sum / kCount, 0.002);
  }
  const Fix fix = site.locate({ranges, {}, los}, kUnknownClock);
  CHECK(std::hypot(fix.mean.x, fix.mean.y - 10) < 0.2);
}

void a_known_clock_is_applied(const Localizer& site) {
  std::vector<State> places = grid(3, 3);
  std::vector<double> values(places.size()), clocks = values, expected = values;
  const Epoch epoch(site.site(), {kLengths}, -2.5);
  epoch.log_likelihoods(places, values, clocks);
  for (State& place : places) place.clock = -2.5;
  epoch.evaluate(places, expected);
  CHECK(values == expected && clocks.back() == -2.5);
}

}  // namespace

int main() {
  const Scene scene(kVertices, kSizes);
  const ModelMixture city(BooleanModel(300, {20}));
  const LocalizerSettings all[] = {{.scene = scene, .reach = 120},
                                   {.scene = scene, .reach = 120, .penetration = 0.3},
                                   {.models = {city}},
                                   {.models = {city}, .highest_z = 3, .range_scale = 2},
                                   {.models = {city}, .penetration = 1},
                                   {.scene = scene, .penetration = 1, .wall_bias = 1}};
  for (const LocalizerSettings& settings : all) {
    std::vector<Anchor> anchors = kAnchors;
    for (Anchor& anchor : anchors) {
      if (settings.wall_bias > 0) anchor.sight_distance = 20, anchor.penetration_slope = 0.05;
    }
    const Localizer site(anchors, settings, 1);
    for (const std::size_t count : {2, 3, 5}) {
      for (const bool has_angles : {false, true}) compare(site, count, has_angles, 0);
    }
    compare(site, 5, false, -90);  // an outlier that comes before any path
    a_known_clock_is_applied(site);
  }
  many_anchors();
  return check::status();
}
