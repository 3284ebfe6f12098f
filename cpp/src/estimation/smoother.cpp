#include "estimation/smoother.hpp"

#include <algorithm>

namespace firstpath {
namespace {

constexpr std::size_t kWindow = 1 << 15, kLag = 1 << 13;  // steps
constexpr std::size_t kPollSteps = 256;
constexpr int kRounds = 3;          // of expectation propagation
constexpr double kDamping = 0.7;    // the share of a new factor
constexpr double kOtherMode = 9;    // a squared Mahalanobis distance
constexpr double kVague = 100;      // a newborn's prior variance, over its posterior's
constexpr double kLittleSaid = 20;  // a step's own factor shrinks the volume more than this

}  // namespace

Smoother::Smoother(const Filter& filter, std::span<Fix> out)
    : filter_(filter),
      out_(out),
      epoch_(filter.site()),
      cubature_(filter.site(), 2 * filter.settings().particles),
      recent_(filter.site(), 0),
      random_(filter.settings().seed, 0, 1) {
  if (filter.settings().start) before_ = filter.initial_state();
}

void Smoother::add_step(const Step& step, const Epoch& epoch, const Mixture& mixture) {
  Node& node = nodes_.emplace_back(Node{step, {epoch.heard().begin(), epoch.heard().end()}, {}});
  node.traces.reserve(mixture.size());
  for (const Hypothesis& each : mixture) {
    node.traces.push_back({place_of(each.state), each.ancestry, each.pace, each.weight});
  }
  ++open_steps_;
}

void Smoother::end_epoch(std::size_t index, double time) {
  endings_.push_back({index, std::exchange(open_steps_, 0), time});
}

bool Smoother::is_full() const { return nodes_.size() >= kWindow; }

void Smoother::flush(bool is_last, const std::function<void()>& poll) {
  if (nodes_.empty()) return;
  trace_back();
  for (int round = 0; round <= kRounds; ++round) {
    for (std::size_t i = 0; round > 0 && i < nodes_.size(); ++i) {
      reweigh(nodes_[i], random_);
      if (i % kPollSteps == 0) poll();
    }
    filter_forward(nodes_.size(), round == 0);
    smooth_backward();
  }
  std::size_t done = 0;
  for (; !endings_.empty() && (is_last || done + kLag < nodes_.size()); endings_.pop_front()) {
    write(endings_.front(), done);
    done += endings_.front().steps;
  }
  if (is_last) return;
  filter_forward(done, false);
  before_ = nodes_[done - 1].state;
  nodes_.erase(nodes_.begin(), nodes_.begin() + std::ptrdiff_t(done));
}

// Each hypothesis hands its weight to its parents. What a newborn one has goes to all of the step
// before, as the filter weighed them.
void Smoother::trace_back() {
  Vector<Cubature::kMostPieces> weights{};
  double unclaimed = 1;
  Ancestry line;
  for (std::size_t i = nodes_.size(); i-- > 0;) {
    Node& node = nodes_[i];
    const auto& traces = node.traces;
    if (traces.empty()) continue;
    for (std::size_t k = 0; k < traces.size(); ++k) weights[k] += unclaimed * traces[k].weight;
    std::ptrdiff_t best = std::ranges::max_element(weights) - weights.begin();
    const auto weight_of = [&](Ancestry::Parent parent) {
      return !(parent.share > 0)                  ? -1
             : parent.index == Ancestry::kNewborn ? unclaimed
                                                  : weights[parent.index];
    };
    const std::int32_t parent = std::ranges::max(line.parents, {}, weight_of).index;
    if (parent != Ancestry::kNewborn) best = parent;
    if (i + 1 < nodes_.size()) nodes_[i + 1].is_birth = parent == Ancestry::kNewborn;
    node.filtered = traces[best].place, line = traces[best].ancestry;
    node.is_birth = i > 0 || !before_ || line.parents[0].index == Ancestry::kNewborn;

    Vector<Cubature::kMostPieces> earlier{};
    Vector<Motion::kMostPaces> chances{};
    chances[traces[best].pace] = kNegligibleWeight;
    unclaimed = node.rival_share = 0;
    for (std::size_t k = 0; k < traces.size(); ++k) {
      if (!(weights[k] > 0)) continue;
      double known = 0;
      for (const auto [index, share] : traces[k].ancestry.parents) known += share;
      for (const auto [index, share] : traces[k].ancestry.parents) {
        (index == Ancestry::kNewborn ? unclaimed : earlier[index]) += weights[k] * share / known;
      }
      Place both = traces[k].place;
      for (std::size_t j = 0; j < 3; ++j)
        both.covariance[j] = plus(both.covariance[j], 1, node.filtered.covariance[j]);
      const Vector<3> apart =
          Cholesky(both.covariance).whitened(plus(both.mean, -1, node.filtered.mean));
      if (dot(apart, apart) > kOtherMode) {
        node.rivals.merge(traces[k].place, weights[k] / (node.rival_share += weights[k]));
      } else {
        chances[traces[k].pace] += weights[k];
      }
    }
    weights = earlier, node.pace = filter_.motion().blend(chances);
  }
}

/// Of step i, from the filtered state of the one before.
Kinematics Smoother::prior(std::size_t i) const {
  const Node& node = nodes_[i];
  if (node.is_birth) {
    Place place = node.filtered;
    for (Vector<3>& row : place.covariance) row = plus({}, kVague, row);
    return filter_.motion().started(place, nodes_[std::min(i + 1, nodes_.size() - 1)].pace);
  }
  Kinematics state = i > 0 ? nodes_[i - 1].state : *before_;
  filter_.motion().advance(state, node.step.stride, node.pace);
  return state;
}

// The first factors are those that reproduce the filter's places.
void Smoother::filter_forward(std::size_t count, bool sets_factors) {
  for (std::size_t i = 0; i < count; ++i) {
    Node& node = nodes_[i];
    if (node.traces.empty()) continue;
    node.state = prior(i);
    Place place = place_of(node.state);
    if (sets_factors) node.factor = NormalFactor::between(place, node.filtered);
    node.factor.apply(place);
    condition(node.state, place);
  }
}

void Smoother::smooth_backward() {
  for (std::size_t i = nodes_.size() - 1; i > 0; --i) {
    const Node& later = nodes_[i];
    if (later.is_birth || later.traces.empty()) continue;
    Kinematics &state = nodes_[i - 1].state, predicted = state;
    const auto jacobian = filter_.motion().advance(predicted, later.step.stride, later.pace);
    const Cholesky factor(predicted.covariance);
    Motion::Jacobian gain = transposed(times(jacobian, state.covariance)), change;
    for (std::size_t k = 0; k < kCoordinates; ++k) {
      gain[k] = factor.solved(gain[k]);
      change[k] = plus(later.state.covariance[k], -1, predicted.covariance[k]);
    }
    state.mean = plus(state.mean, 1, times(gain, plus(later.state.mean, -1, predicted.mean)));
    change = congruent(gain, change);
    for (std::size_t k = 0; k < kCoordinates; ++k)
      state.covariance[k] = plus(state.covariance[k], 1, change[k]);
  }
}

// Without its own factor, a step's law is what all the other steps say of it.
void Smoother::reweigh(Node& node, RandomStream& random) {
  Place others = place_of(node.state);
  if (node.traces.empty() || !node.factor.apply(others, -1)) return;
  // Where they say next to nothing, the filter's factor is as good, and it had the larger budget.
  const auto volume = [](const Place& place) { return Cholesky(place.covariance).volume(); };
  if (volume(others) > kLittleSaid * volume(place_of(node.state))) return;
  epoch_.reset(node.heard, filter_.settings().clock);
  const Reweighting reweighting{epoch_, node.step.tempering, node.step.stride.seconds};
  if (!std::isfinite(
          cubature_.integrate(others, reweighting, filter_.settings().particles, random)))
    return;
  node.factor.blend(NormalFactor::between(others, cubature_.pieces(1)[0].place), kDamping);
}

void Smoother::write(const Ending& ending, std::size_t first) {
  const Node* nearest = nullptr;
  Verdict verdict;
  for (std::size_t i = first; i < first + ending.steps; ++i) {
    const Node& node = nodes_[i];
    if (node.traces.empty()) continue;
    const Vector<3> place = place_of(node.state).mean;
    epoch_.reset(node.heard, filter_.settings().clock);
    const Verdict own = filter_.judge(epoch_, place);
    verdict = {own.clock, verdict.unexplained + own.unexplained};
    recent_.add(node.step.time, node.heard, place, own.clock);
    const auto lag = [&](const Node& of) { return std::abs(of.step.time - ending.time); };
    if (!nearest || lag(node) < lag(*nearest)) nearest = &node;
  }
  if (!nearest) return;
  Kinematics state = nearest->state;
  filter_.motion().extrapolate(state, ending.time - nearest->step.time, nearest->pace);
  Place place = place_of(state);
  const Vector<3> mode = place.mean;
  place.merge(nearest->rivals, nearest->rival_share);
  Kinematics widened = filter_.motion().started(place, nearest->pace);
  std::copy_n(&state.mean[kVelocity], 2, &widened.mean[kVelocity]);
  out_[ending.index] = filter_.fix_of(widened, mode, verdict, ending.time, recent_);
}

}  // namespace firstpath
