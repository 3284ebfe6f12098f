#include "estimation/filter.hpp"

#include <algorithm>

#include "estimation/tracker_checks.hpp"
#include "numerics/logspace.hpp"
#include "support/interrupt.hpp"

namespace firstpath {
namespace {

constexpr double kLongestStep = 1e7;   // seconds, after which all is forgotten anyway
constexpr double kStartError = 1;      // metres, of a start without a covariance
constexpr double kRecentSeconds = 10;  // for which an anchor's lasting errors bear on the fix

// A step lasts no longer than this many seconds, nor than it takes for such an error of velocity
// to add up to the noise.
constexpr double kLongestMoment = 0.5;
constexpr double kVelocityError = 1;

constexpr std::size_t kParticlesPerHypothesis = 100;
constexpr double kLeastOffspring = 1e-7;  // of the weight that switches pace
constexpr double kMostSplit = 8;          // pieces that the heaviest hypothesis may gain in a step

constexpr double kJump = 3e-6;  // the chance in a second of being carried off
// The chance that the first search missed the receiver, and the steps over which that doubt fades.
constexpr double kMissed = 0.03;
constexpr double kYoungSteps = 3;
// Evaluations, over the particles: of a whole update, of the search in it at the least, and more
// for that on a map, whose bounds are loose.
constexpr double kWholeBudget = 0.9;
constexpr double kLeastSearch = 0.25;
constexpr double kMapSearch = 0.35;
// The same of the first search, with just enough anchors. More of them cost more for each place,
// and leave fewer places that look alike, so it has fewer evaluations in proportion.
constexpr double kFirstSearch = 3;
// An epoch of fewer anchors is searched together with the ranges of these last seconds, and what
// that finds gets no more than this weight.
constexpr std::size_t kEnoughAnchors = 3;
constexpr double kPooledSeconds = 2;
constexpr double kStaleWeight = 1e-3;

}  // namespace

Filter::Filter(Localizer localizer, const TrackerSettings& settings)
    : localizer_(std::move(localizer)),
      settings_(checked(settings)),
      motion_(site().settings(), settings),
      most_(std::clamp<std::size_t>(settings.particles / kParticlesPerHypothesis,
                                    Motion::kMostPaces + 1, Cubature::kMostPieces)),
      belief_{Mixture(4 * most_), Recent(site(), settings.error_memory)},
      next_(4 * most_),
      epoch_(site()),
      pooled_(site()),
      cubature_(site(), std::size_t(kFirstSearch * double(settings.particles))) {
  timed_.reserve(site().views().size()), heard_.reserve(site().views().size());
  if (settings.start) {
    const auto pace = std::uint32_t(motion_.first_guess());
    belief_.mixture.add({initial_state(), 1, pace, true});
  }
}

Fix Filter::update(std::span<const double> times, const Measurements& measured,
                   Observer* observer) {
  site().check(measured);
  const double time = mean_time(times, measured);
  require_forward("time", time, belief_.last_call);
  const InterruptScope whole([] {});  // its work is bounded, and must not stop half-way
  belief_.last_call = time;
  gather(times, measured);

  Mixture& mixture = belief_.mixture;
  Vector<3> mode{};
  Verdict verdict;
  spent_ = 0;
  std::span<const Timed> left = timed_;
  do {
    const std::size_t size = step_size(left);
    const Step step = begin_step(left.first(size), time, observer);
    left = left.subspan(size);
    RandomStream random(settings_.seed, ++belief_.steps);
    predict(step.stride);
    if (!mixture.is_empty()) {
      const double log_evidence =
          correct(step, double(size + 1) / double(timed_.size() + 1), random);
      if (left.empty()) recover(step, log_evidence, random);
      mixture.reduce(next_, most_);
      mode = mixture.mode();
    } else if (!epoch_.is_empty()) {
      mode = start(random);
    }
    const Verdict own = judge(epoch_, mode);
    verdict = {own.clock, verdict.unexplained + own.unexplained};
    belief_.recent.add(step.time, epoch_.heard(), mode, own.clock);
    if (observer) observer->after_step(step, epoch_, mixture);
  } while (!left.empty());
  return mixture.is_empty() ? Fix() : estimate(time, mode, verdict);
}

void Filter::move(const Odometry& reading) {
  require_forward("time", reading.time, belief_.last_call);
  check(reading);
  belief_.last_call = reading.time;
  if (belief_.time == -kInf) belief_.time = reading.time;
  belief_.odometer.add(reading);
}

/// Lists what was heard, in the order of time.
void Filter::gather(std::span<const double> times, const Measurements& measured) {
  timed_.clear();
  Heard heard;
  for (std::size_t next = 0; site().gather(measured, next, {&heard, 1}) > 0;) {
    timed_.push_back({times[times.size() > 1 ? next - 1 : 0], heard});
  }
  std::ranges::sort(timed_, {},
                    [](const Timed& each) { return std::pair(each.time, each.heard.anchor); });
}

// Ranges share a step while the velocity is known well enough to bring them to one time. An unknown
// clock ties a whole epoch together.
std::size_t Filter::step_size(std::span<const Timed> left) const {
  if (!settings_.clock || belief_.mixture.is_empty()) return left.size();
  const auto is_later = [&](const Timed& each) {
    return each.time - std::max(left[0].time, belief_.time) >
           std::min<double>(kLongestMoment, each.heard.anchor->noise / kVelocityError);
  };
  return std::ranges::find_if(left, is_later) - left.begin();
}

/// Makes `epoch_` of a group, whose ranges are brought to one time along the straight lines.
Step Filter::begin_step(std::span<const Timed> group, double otherwise, Observer* observer) {
  double time = group.empty() ? otherwise : 0, count = 0;
  for (const Timed& each : group) ++count, time += each.time / count - time / count;
  time = std::max(time, belief_.time);
  const double seconds = belief_.time == -kInf ? 0 : std::min(time - belief_.time, kLongestStep);
  belief_.time = time;

  heard_.clear();
  for (auto [own_time, heard] : group) {
    if (own_time != time && !belief_.mixture.is_empty()) {
      const auto& mean = belief_.mixture.heaviest().state.mean;
      const Vector<3> velocity = {mean[kVelocity], mean[kVelocity + 1], mean[kVelocity + 2]};
      const AnchorView& anchor = *heard.anchor;
      const auto distance = [&](double after) {
        const Vector<3> away =
            plus({mean[kX] - anchor.x, mean[kY] - anchor.y, mean[kZ] - anchor.z}, after, velocity);
        return std::sqrt(dot(away, away));
      };
      const double lag = std::clamp(own_time - time, -kLongestStep, kLongestStep);
      heard.range += (distance(seconds) - distance(seconds + lag)) / anchor.inverse_scale;
    }
    heard_.push_back(heard);
  }
  epoch_.reset(heard_, settings_.clock);
  if (observer) observer->before_step(time);
  return {time, belief_.odometer.take(time, seconds), belief_.recent.tempering(time, heard_)};
}

void Filter::predict(const Stride& stride) {
  Mixture& mixture = belief_.mixture;
  for (std::size_t i = 0; i < mixture.size(); ++i) mixture[i].ancestry = {{{{std::int32_t(i), 1}}}};
  if (mixture.is_empty()) return;
  if (stride.seconds > 0) switch_paces(stride.seconds);
  for (Hypothesis& each : mixture) {
    motion_.advance(each.state, stride, motion_[each.pace]);
    confine(each.state);
  }
  // A law that is wider than the anchors' reach says less than the epoch does.
  const auto& covariance = mixture.heaviest().state.covariance;
  const double reach = site().settings().reach;
  if (!epoch_.is_empty() && covariance[kX][kX] + covariance[kY][kY] > reach * reach)
    mixture.clear();
}

// As in the interacting multiple model filter, but only hypotheses of one mode are mixed.
void Filter::switch_paces(double seconds) {
  Mixture& mixture = belief_.mixture;
  const double chance = motion_.switch_chance(seconds);
  const auto share = [&](const Hypothesis& from, std::size_t to) {
    if (from.is_new) return motion_.prior(to);
    return to == from.pace ? 1 - chance : chance * motion_.switch_share(from.pace, to);
  };
  const auto offspring = [&](const Hypothesis& parent, std::size_t pace) {
    Hypothesis child{parent.state, parent.weight * share(parent, pace), std::uint32_t(pace), false,
                     parent.ancestry};
    if (parent.is_new) {
      child.state.covariance = motion_.started(place_of(parent.state), motion_[pace]).covariance;
    }
    return child;
  };
  next_.clear();
  for (const Hypothesis& each : mixture) next_.add(offspring(each, each.pace));
  for (const Hypothesis& each : mixture) {
    for (std::size_t pace = 0; pace < motion_.paces(); ++pace) {
      // With nothing heard to refute it, a rare dash would set the whole spread.
      if (epoch_.is_empty() && pace > std::max<std::size_t>(each.pace, motion_.first_guess()))
        break;
      if (pace == each.pace || each.weight * share(each, pace) < kLeastOffspring * chance) continue;
      next_.absorb(offspring(each, pace), most_ + most_ / 2);
    }
  }
  std::swap(mixture, next_);
}

// Cut off at the bounds, a bell as wide as they are is all but flat. So one that has grown wider is
// narrowed to that, as by a measurement of their middle.
void Filter::confine(Kinematics& state) const {
  const auto narrow = [&](std::size_t i, double low, double high) {
    const double variance = state.covariance[i][i], most = (high - low) * (high - low);
    if (!(variance > most)) return;
    NormalFactor middle;
    middle.origin[i] = (low + high) / 2, middle.information[i][i] = 1 / most - 1 / variance;
    Place place = place_of(state);
    middle.apply(place), condition(state, place);
  };
  if (const auto& bounds = site().settings().bounds) {
    narrow(kX, bounds->xmin, bounds->xmax), narrow(kY, bounds->ymin, bounds->ymax);
  }
  narrow(kZ, site().settings().z, site().plan().highest_z());
}

/// Writes the posterior to `next_`, and returns the log of the evidence.
double Filter::correct(const Step& step, double share_of_epoch, RandomStream& random) {
  const double budget =
      share_of_epoch * (kWholeBudget - kLeastSearch) * double(settings_.particles);
  const Mixture& mixture = belief_.mixture;
  const LocalizerSettings& place = site().settings();
  const bool has_walls = place.scene || place.bounds || place.highest_z;
  const bool is_idle =
      (epoch_.is_empty() || epoch_.says_nothing()) && !(has_walls && step.stride.seconds > 0);
  const Reweighting reweighting{epoch_, step.tempering, step.stride.seconds};
  double roots = 0;
  for (const Hypothesis& each : mixture) roots += std::sqrt(each.weight);

  // Until their sum is known, the weights are logarithms.
  LogSum total;
  next_.clear();
  for (std::size_t i = 0; i < mixture.size() && !is_idle; ++i) {
    const Hypothesis& each = mixture[i];
    const auto share = std::size_t(budget * std::sqrt(each.weight) / roots);
    const double log_weight = std::log(each.weight) +
                              cubature_.integrate(place_of(each.state), reweighting, share, random);
    spent_ += cubature_.spent();
    if (!(log_weight > total.log_scale() + std::log(kNegligibleWeight) && log_weight < kInf))
      continue;
    total.add(log_weight);
    const double relative = std::exp(log_weight - total.log());
    const std::size_t spare = next_.room() - (mixture.size() - i) - most_ / 2;
    for (const auto& piece : cubature_.pieces(
             1 + std::min(spare, std::size_t(kMostSplit * std::sqrt(std::sqrt(relative)))))) {
      Hypothesis& child = next_.add(each);
      condition(child.state, piece.place);
      child.weight = log_weight + std::log(piece.weight);
    }
  }
  if (next_.is_empty()) {
    for (const Hypothesis& each : mixture) next_.add(each);
    return 0;
  }
  const double log_evidence = total.log();
  for (Hypothesis& each : next_) each.weight = std::exp(each.weight - log_evidence);
  return log_evidence;
}

/// From the epoch alone. Returns the mode.
Vector<3> Filter::start(RandomStream& random) {
  const double share = double(kEnoughAnchors) / double(std::max(kEnoughAnchors, epoch_.size()));
  const auto budget =
      std::size_t(std::max(kWholeBudget, kFirstSearch * share) * double(settings_.particles));
  if (!(cubature_.search(epoch_, budget, random) > -kInf)) return {};
  next_.clear();
  add_newborn(1, most_);
  belief_.mixture.reduce(next_, most_);
  return cubature_.peak();
}

// With a small chance the receiver has been carried off, and is anywhere. The search for that case
// has the evaluations that the hypotheses left over. It draws other lots each time, so what it
// misses in one update it finds in a later one.
void Filter::recover(const Step& step, double log_evidence, RandomStream& random) {
  const auto particles = double(settings_.particles);
  double left = std::max(kWholeBudget * particles - double(spent_), kLeastSearch * particles);
  if (site().paths()) left += kMapSearch * particles;
  const std::size_t budget = std::min(std::size_t(left), settings_.search.value_or(SIZE_MAX));
  if (budget == 0 || epoch_.is_empty() || epoch_.says_nothing()) return;

  // Too few anchors to give a place are joined by others' last ranges. Those are stale, and have
  // counted already, so a place that they give has yet to prove itself.
  heard_.assign(epoch_.heard().begin(), epoch_.heard().end());
  if (settings_.clock && heard_.size() < kEnoughAnchors) {
    for (const Heard& each : belief_.recent.since(step.time - kPooledSeconds)) {
      if (std::ranges::count(epoch_.heard(), each.anchor, &Heard::anchor) == 0)
        heard_.push_back(each);
    }
  }
  pooled_.reset(heard_, settings_.clock);
  const bool is_pooled = pooled_.size() > epoch_.size();
  const double log_anywhere = cubature_.search(pooled_, budget, random);
  const double youth = settings_.start ? 0 : std::exp(-double(belief_.steps) / kYoungSteps);
  const double chance = kMissed * youth - std::expm1(-kJump * step.stride.seconds);
  double log_odds = step.tempering * log_anywhere - log_evidence;
  if (is_pooled) {
    const auto& mean = next_.heaviest().state.mean;
    const State at{mean[kX], mean[kY], mean[kZ]};
    pooled_.log_likelihoods({&at, 1}, {&log_odds, 1});
    log_odds = log_anywhere - log_odds;
  }
  const double weight =
      std::min(chance * std::exp(std::min(log_odds, 200.0)), is_pooled ? kStaleWeight : kInf);
  if (weight > kNegligibleWeight) add_newborn(weight, std::min(next_.room(), most_ / 2));
}

/// Adds the cubature's posterior to `next_`.
void Filter::add_newborn(double weight, std::size_t most) {
  const auto pace = std::uint32_t(motion_.first_guess());
  for (const auto& piece : cubature_.pieces(most)) {
    next_.add({motion_.started(piece.place, motion_[pace]), weight * piece.weight, pace, true});
  }
}

Fix Filter::estimate(double time, const Vector<3>& mode, const Verdict& verdict) {
  Kinematics state = belief_.mixture[0].state;
  double total = 0;
  for (const Hypothesis& each : belief_.mixture)
    state.merge(each.state, each.weight / (total += each.weight));
  const Vector<3> mean = place_of(state).mean;
  motion_.extrapolate(state, std::max(time - belief_.time, -kLongestStep),
                      motion_[belief_.mixture.heaviest().pace]);
  return fix_of(state, plus(mode, 1, plus(place_of(state).mean, -1, mean)), verdict, time,
                belief_.recent);
}

Kinematics Filter::initial_state() const {
  const Fix& start = *settings_.start;
  const auto& c = start.covariance;
  const double low = site().settings().z, high = site().plan().highest_z();
  Place place{{start.mean.x, start.mean.y,
               std::isnan(start.z) ? (low + high) / 2 : std::clamp(start.z, low, high)},
              {{{c[0][0], c[0][1], 0}, {c[0][1], c[1][1], 0}}}};
  if (std::isnan(c[0][0]))
    place.covariance = {{{kStartError * kStartError, 0, 0}, {0, kStartError * kStartError, 0}}};
  const double z_std = std::isnan(start.z) ? kInf : start.z_std > 0 ? start.z_std : kStartError;
  place.covariance[kZ][kZ] = std::min(z_std * z_std, (high - low) * (high - low) / 12);
  Kinematics state = motion_.started(place, motion_[motion_.first_guess()]);
  if (dot(start.velocity, start.velocity) < 1e12) {
    state.mean[kVelocity] = start.velocity.x, state.mean[kVelocity + 1] = start.velocity.y;
  }
  return state;
}

Verdict Filter::judge(const Epoch& epoch, const Vector<3>& place) const {
  State at{place[kX], place[kY], place[kZ], settings_.clock.value_or(0)};
  if (double unused; epoch.seeks_clock()) {
    epoch.log_likelihoods({&at, 1}, {&unused, 1}, {&at.clock, 1});
  }
  return {settings_.clock || epoch.seeks_clock() ? at.clock : kNan, epoch.unexplained(at)};
}

Fix Filter::fix_of(const Kinematics& state, const Vector<3>& mode, const Verdict& verdict,
                   double time, Recent& recent) const {
  const LocalizerSettings& place = site().settings();
  const Bounds bounds = place.bounds.value_or(Bounds{-kInf, -kInf, kInf, kInf});
  const auto inside = [&](double x, double y) {
    return Point{std::clamp(x, bounds.xmin, bounds.xmax), std::clamp(y, bounds.ymin, bounds.ymax)};
  };
  const auto& [mean, c] = state;
  Fix fix{inside(mean[kX], mean[kY]),
          inside(mode[kX], mode[kY]),
          {{c[kX][kX], c[kX][kY]}, {c[kX][kY], c[kY][kY]}},
          verdict.clock,
          verdict.unexplained,
          std::clamp(mean[kZ], place.z, site().plan().highest_z()),
          place.highest_z ? std::sqrt(c[kZ][kZ]) : 0,
          {mean[kVelocity], mean[kVelocity + 1]}};
  if (site().paths()) recent.add_path_errors(fix, time - kRecentSeconds, !settings_.clock);
  site().add_systematic_error(fix, recent.since(time - kRecentSeconds), !settings_.clock);
  return fix;
}

}  // namespace firstpath
