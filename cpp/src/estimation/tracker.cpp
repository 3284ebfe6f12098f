// The receiver either moved on from where it was, or with a small chance is anywhere. Particles for
// that second case are drawn from the epoch's own posterior. They are kept as a cloud of their own,
// however light it is, so that the evidence for them can add up over epochs.
#include "firstpath/tracker.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "estimation/cloud.hpp"
#include "estimation/epoch.hpp"
#include "numerics/kernels.hpp"
#include "numerics/logspace.hpp"
#include "simd/dispatch.hpp"
#include "support/bytes.hpp"
#include "support/checks.hpp"

namespace firstpath {

struct Tracker::Belief {
  double time = -kInf;
  std::uint64_t epochs = 0, last_search = 0;
  Cloud track{}, rivals{};  // their weights sum to one
};

namespace {

constexpr double kJump = 1e-3;           // the chance in a second of being carried off
constexpr double kErrorMemory = 1.2;     // seconds over which an anchor's error repeats
constexpr double kLeastTempering = 0.2;  // what an epoch counts for, however soon it follows
constexpr double kIndoorSurvival =
    0.3;  // what a second inside a building leaves of a particle's weight
constexpr double kRivalShare = 0.15;       // of the particles
constexpr double kPromotion = 0.05;        // rivals that weigh this much join the track
constexpr std::uint64_t kSearchEvery = 5;  // epochs, if nothing is amiss
constexpr double kLongestStep = 1e7;       // seconds, after which all is forgotten anyway
constexpr int kClockStrata = 8;
constexpr std::uint32_t kStateLayout = 1;

struct StoredState {
  double x, y, clock;
};

void exponentiate(std::span<double> values) {
  for (std::size_t start = 0; start < values.size(); start += kBlock) {
    kernels<NumericKernels>().exp(&values[start], &values[start],
                                  std::min(kBlock, values.size() - start));
  }
}

/// The log-likelihood of each particle, integrated over a clock that is new in each epoch. A search
/// about the cloud shows which clocks matter, and each particle tries one from every stratum.
std::vector<double> integrate_clock(const Epoch& epoch, Cloud& cloud, RandomStream& random) {
  const Fix spread = cloud.moments();
  const auto room = [&](int k) { return 3 * std::sqrt(spread.covariance[k][k]) + epoch.noise(); };
  const auto [x, y] = spread.mean;
  SearchSettings search = epoch.search(Bounds{x - room(0), y - room(1), x + room(0), y + room(1)});
  search.tolerance = 0.02;
  auto draws = Posterior(epoch, search).draw(16 * kClockStrata + 1, random);
  std::ranges::sort(draws, {}, &State::clock);
  draws.front().clock -= 2 * epoch.noise(), draws.back().clock += 2 * epoch.noise();

  std::vector<LogSum> sums(cloud.size());
  std::vector<double> values(cloud.size());
  std::vector<State> trials = cloud.states;
  for (int stratum = 0; stratum < kClockStrata; ++stratum) {
    const double low = draws[16 * stratum].clock, width = draws[16 * stratum + 16].clock - low;
    double place = random.uniform();
    for (State& trial : trials) {
      place += std::numbers::phi - 1, place -= place >= 1;
      trial.clock = low + place * width;
    }
    epoch.evaluate(trials, values);
    for (std::size_t i = 0; i < cloud.size(); ++i) {
      if (values[i] > sums[i].log_scale()) cloud.states[i].clock = trials[i].clock;
      sums[i].add(values[i], width);
    }
  }
  std::ranges::transform(sums, values.begin(), &LogSum::log);
  return values;
}

/// Multiplies the weights by the likelihood to this power, over a scale whose log it returns.
double weigh(const Epoch& epoch, Cloud& cloud, double tempering, RandomStream& random) {
  if (cloud.size() == 0) return -kInf;
  std::vector<double> values(cloud.size());
  if (epoch.seeks_clock()) {
    values = integrate_clock(epoch, cloud, random);
  } else {
    epoch.evaluate(cloud.states, values);
  }
  const double top = std::ranges::max(values);
  for (double& value : values) value = std::max(-200.0, tempering * (value - top));
  exponentiate(values);
  for (std::size_t i = 0; i < cloud.size(); ++i) cloud.weights[i] *= values[i];
  return tempering * top;
}

/// Particles from the epoch's posterior that weigh one in all, and the log of the likelihood's
/// mean over the places in reach. Both are for the likelihood to this power.
std::pair<Cloud, double> found_afresh(const Epoch& epoch, std::size_t count, double speed,
                                      double tempering, RandomStream& random) {
  const SearchSettings search = epoch.search();
  const Posterior posterior(epoch, search);
  Cloud cloud{posterior.draw(count, random), {}, std::vector(count, 1.0 / count)};
  for (std::size_t i = 0; i < count; ++i) {
    cloud.velocities.push_back(speed / std::sqrt(2.0) * Point{random.normal(), random.normal()});
  }
  std::vector<double> values(count);
  epoch.evaluate(cloud.states, values);
  // Of equal weights, the search for a mode starts at the first. Let that be the likeliest.
  std::swap(cloud.states[0], cloud.states[std::ranges::max_element(values) - values.begin()]);
  // The mean of L^p is that of L, times the posterior's mean of L^(p - 1), here taken in logs.
  double typical = std::reduce(values.begin(), values.end()) / count;
  if (epoch.seeks_clock()) typical += std::log(epoch.noise());
  const auto [xmin, ymin, xmax, ymax] = search.box;
  const double log_area = std::log((xmax - xmin) * (ymax - ymin));
  return {std::move(cloud), posterior.log_mass() - log_area + (tempering - 1) * typical};
}

/// The stages of one update.
template <class Belief>
struct Step {
  Belief& belief;
  const Site& site;
  const TrackerSettings& settings;
  const Epoch& epoch;
  double seconds;
  RandomStream random;
  Cloud &track = belief.track, &rivals = belief.rivals;
  std::size_t rival_count = kRivalShare * settings.particles;
  std::size_t track_count = settings.particles - rival_count;
  // Errors repeat from one epoch to the next, so each counts for less than a whole.
  double tempering = std::max(kLeastTempering, seconds / (seconds + kErrorMemory));

  void predict() {
    const double indoors = std::pow(kIndoorSurvival, std::min(seconds, 3.0));
    for (Cloud* cloud : {&track, &rivals}) {
      cloud->move(seconds, settings.speed, settings.seed, 2 * belief.epochs + (cloud == &rivals));
      if (site.settings().bounds) cloud->keep_within(*site.settings().bounds);
      for (std::size_t i = 0; i < cloud->size(); ++i) {
        const State& at = cloud->states[i];
        if (site.is_indoors({at.x, at.y}, site.plan().middle_z())) cloud->weights[i] *= indoors;
      }
    }
  }

  void start() {
    track = found_afresh(epoch, track_count, settings.speed, 1, random).first;
    belief.last_search = belief.epochs;
  }

  /// The logs of the scales that the weights of the track and of its rivals leave out.
  std::array<double, 2> correct() {
    return {weigh(epoch, track, tempering, random), weigh(epoch, rivals, tempering, random)};
  }

  void recover(std::array<double, 2> scales) {
    Cloud fresh;
    double fresh_scale = -kInf;
    const bool is_starved = track.effective_size() < 0.02 * track.size();
    if (is_starved || belief.epochs >= belief.last_search + kSearchEvery ||
        4 * epoch.unexplained(track.heaviest()) > std::ssize(epoch)) {
      std::tie(fresh, fresh_scale) = found_afresh(epoch, is_starved ? track_count : rival_count,
                                                  settings.speed, tempering, random);
      fresh_scale += std::log(-std::expm1(-kJump * std::max(seconds, 1.0)));
      belief.last_search = belief.epochs;
    }
    const double top = std::max({scales[0], scales[1], fresh_scale});
    track.scale(std::exp(std::max(-200.0, scales[0] - top)));
    rivals.scale(std::exp(scales[1] - top));
    fresh.scale(std::exp(fresh_scale - top));
    rivals.append(fresh);
  }

  Fix estimate() {
    const double total = track.total() + rivals.total();
    track.scale(1 / total), rivals.scale(1 / total);
    if (rivals.total() > kPromotion) track.append(std::exchange(rivals, {}));
    const Fix fix = track.moments();
    const double spread = std::sqrt(fix.covariance[0][0] + fix.covariance[1][1]);
    // While coasting, all weights may be equal.
    const State& from = epoch.is_empty() ? track.nearest(fix.mean) : track.heaviest();
    return epoch.completed(fix, track.mode(from, std::min(spread, 3 * epoch.noise())));
  }

  void resample() {
    if (track.size() != track_count || track.effective_size() < 0.7 * track_count) {
      track = track.resampled(track_count, random);
    }
    rivals = rivals.resampled(rival_count, random);
  }
};

}  // namespace

Tracker::Tracker(Localizer localizer, const TrackerSettings& settings)
    : localizer_(std::move(localizer)), settings_(settings), belief_(std::make_shared<Belief>()) {
  require_between("speed", settings.speed, 1e-3, 1e3, "m/s");
  if (settings.clock) require_between("clock", *settings.clock, -1e12, 1e12, "m");
  if (settings.particles < 100 || settings.particles > 1'000'000) {
    refuse("particles", "number from 100 to a million", double(settings.particles));
  }
}

Fix Tracker::update(double time, Measurements measured) {
  require_finite("time", time);
  if (time < belief_->time) {
    refuse("time", "not run backwards from " + to_text(belief_->time) + " s", time);
  }
  const Epoch epoch(localizer_.site(), measured, settings_.clock);
  Belief next = *belief_;
  next.time = time;
  Step<Belief> step{next,
                    localizer_.site(),
                    settings_,
                    epoch,
                    std::min(time - belief_->time, kLongestStep),
                    RandomStream(settings_.seed, ++next.epochs)};
  step.predict();
  if (next.track.size() == 0 && !epoch.is_empty()) {
    step.start();
  } else if (!epoch.is_empty() && !epoch.says_nothing()) {
    step.recover(step.correct());
  }
  Fix fix;
  if (next.track.size() > 0) fix = step.estimate(), step.resample();
  belief_ = std::make_shared<const Belief>(std::move(next));
  return fix;
}

std::string Tracker::to_bytes() const {
  ByteWriter out;
  out.put(kStateLayout);
  out.put(belief_->time);
  out.put(belief_->epochs);
  out.put(belief_->last_search);
  for (const Cloud* cloud : {&belief_->track, &belief_->rivals}) {
    std::vector<StoredState> states;
    for (const State& each : cloud->states) states.push_back({each.x, each.y, each.clock});
    out.put_array(states);
    out.put_array(cloud->velocities);
    out.put_array(cloud->weights);
  }
  return std::move(out).sealed();
}

void Tracker::restore(std::string_view bytes) {
  ByteReader in(bytes, "the tracker's state is damaged, or from a later version");
  in.require(in.take<std::uint32_t>() == kStateLayout);
  Belief belief{in.take<double>(), in.take<std::uint64_t>(), in.take<std::uint64_t>()};
  for (Cloud* cloud : {&belief.track, &belief.rivals}) {
    std::vector<State> states;
    for (const auto [x, y, clock] : in.take_array<StoredState>())
      states.push_back({x, y, 0, clock});
    *cloud = {std::move(states), in.take_array<Point>(), in.take_array<double>()};
    in.require(cloud->velocities.size() == cloud->size() && cloud->weights.size() == cloud->size());
  }
  belief_ = std::make_shared<const Belief>(std::move(belief));
}

}  // namespace firstpath
