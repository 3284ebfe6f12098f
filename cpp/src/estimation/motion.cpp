#include "estimation/motion.hpp"

#include <algorithm>

namespace firstpath {
namespace {

constexpr std::array<Pace, Motion::kMostPaces> kPaces = {{{0.01, 0.3, 0.01, 0.003},
                                                          {0.03, 100, 0.15, 0.006},
                                                          {0.1, 100, 0.5, 0.015},
                                                          {0.3, 100, 1.5, 0.04},
                                                          {1, 100, 5, 0.12},
                                                          {3, 100, 15, 0},
                                                          {10, 30, 40, 0}}};
constexpr double kPaceSeconds = 100;  // for which a pace lasts, on average
constexpr double kMostSwitch = 0.2;   // the chance of a switch, however long the step
// The odds of a pace fall by this factor for each place that it is from the last, or from the
// guess.
constexpr double kPaceFalloff = 0.2;
// Factors on the mean noise of several paces. The fast ones weigh too much in that mean; with
// odometry the quiet ones do, which look better than they are as the others feed them.
constexpr double kBlendedAcceleration = 0.8;
constexpr double kBlendedWheelNoise = 1.5;
constexpr double kClimb = 0.5;         // the vertical acceleration over the horizontal
constexpr double kClimbSeconds = 5;    // for which a vertical velocity persists
constexpr double kHeadingSeconds = 5;  // in which a heading is forgotten without odometry

// Odometry's lasting errors of turn, in radians a second and a radian, and for how long they last.
constexpr double kDriftStd = 0.01;
constexpr double kTurnScaleStd = 0.05;
constexpr double kWheelErrorSeconds = 3000;
// Its noise, in shares of the variance of a metre or a radian: of the turn and of the scale in a
// metre, and of the place and the turn in a second.
constexpr double kTurnPerMetre = 0.1;
constexpr double kScalePerMetre = 0.01;
constexpr double kIdleShare = 0.01;

std::size_t steps_between(std::size_t a, std::size_t b) { return a > b ? a - b : b - a; }

/// The new state is `mean`, plus `jacobian` times the old one's deviation, plus noise.
struct Transition {
  const Kinematics& state;
  const Stride& stride;
  Vector<kCoordinates> mean = state.mean;
  Motion::Jacobian jacobian{}, noise{};

  /// A coordinate that forgets its value in `memory` seconds, and tends to this variance.
  void decay(std::size_t i, double memory, double variance) {
    const double lost = -std::expm1(-stride.seconds / memory);
    mean[i] *= jacobian[i][i] = 1 - lost;
    noise[i][i] = variance * lost * (2 - lost);
  }

  /// An integrated Ornstein-Uhlenbeck process, exact for any interval.
  void coast(std::size_t i, double acceleration, double persistence) {
    const std::size_t v = kVelocity + i;
    const double u = stride.seconds / persistence, lost = -std::expm1(-u);
    const double variance = acceleration * acceleration * persistence / 2;
    const double wander =
        u < 1e-3 ? u * u * u * (2.0 / 3 - u / 2) : 2 * (u - lost) - lost * lost;  // that cancels
    jacobian[i][i] = 1, jacobian[i][v] = persistence * lost;
    mean[i] += persistence * lost * mean[v];
    noise[i][i] = variance * persistence * persistence * wander;
    noise[i][v] = noise[v][i] = variance * persistence * lost * lost;
    decay(v, persistence, variance);
  }

  /// As complex numbers, the place gains heading × way, and the heading is multiplied by the turn.
  /// That is linear in the heading, so one normal law holds a heading that is wholly unknown.
  void drive(double wheel_noise) {
    const Point heading = {mean[kHeading], mean[kHeading + 1]};
    const double error = mean[kTurnDrift] * stride.seconds + mean[kTurnScale] * stride.turn;
    const Point turn = unit(stride.turn + error), way = rotate(stride.way, unit(error / 2));
    Vector<kCoordinates> by_error{};
    const auto multiply = [&](std::size_t i, Point factor, double share_of_error) {
      const Point product = rotate(heading, factor);
      mean[i] = product.x, mean[i + 1] = product.y;
      jacobian[i][kHeading] = jacobian[i + 1][kHeading + 1] = factor.x;
      jacobian[i][kHeading + 1] = -factor.y, jacobian[i + 1][kHeading] = factor.y;
      by_error[i] = -share_of_error * product.y, by_error[i + 1] = share_of_error * product.x;
    };
    multiply(kX, way, 0.5), multiply(kVelocity, stride.speed * turn, 1),
        multiply(kHeading, turn, 1);
    for (std::size_t i = 0; i < kTurnDrift; ++i) {
      jacobian[i][kTurnDrift] = by_error[i] * stride.seconds;
      jacobian[i][kTurnScale] = by_error[i] * stride.turn;
    }

    const double variance = wheel_noise * wheel_noise, idle = kIdleShare * stride.seconds;
    const double of_turn =
        variance * (std::abs(stride.turn) + kTurnPerMetre * stride.length + idle);
    const double doubt =
        state.covariance[kHeading][kHeading] + state.covariance[kHeading + 1][kHeading + 1];
    add_outer(noise, of_turn, by_error);
    for (const std::size_t i : {kX, kY}) {
      mean[i] += state.mean[i], jacobian[i][i] = 1;
      noise[i][i] += variance * (stride.length + idle) + of_turn * dot(way, way) / 12;
      noise[kVelocity + i][kVelocity + i] += variance;
      noise[kHeading + i][kHeading + i] +=
          of_turn * doubt / 2 + kScalePerMetre * variance * stride.length;
    }
  }
};

}  // namespace

Motion::Motion(const LocalizerSettings& site, const TrackerSettings& settings)
    : paces_(kPaces), has_open_height_(site.highest_z.has_value()) {
  const auto misfit = [&](const Pace& pace) {
    return std::abs(std::log(pace.speed / settings.speed));
  };
  guess_ = std::ranges::min_element(paces_, {}, misfit) - paces_.begin();
  paces_[guess_].speed = settings.speed;
  if (settings.acceleration) {
    constexpr Pace kWalk = kPaces[3];
    paces_[0] = {*settings.acceleration, kWalk.persistence, settings.speed, kWalk.wheel_noise};
    count_ = 1, guess_ = 0;
  }
  // A receiver stops, and sets off, as readily at any pace up to a walk's.
  for (std::size_t from = 0; from < count_; ++from) {
    double total = 0;
    for (std::size_t to = 0; to < count_; ++to) {
      const std::size_t steps =
          from == 0 || to == 0 ? std::max<std::size_t>(from + to, 3) - 2 : steps_between(from, to);
      if (to != from) total += shares_[from][to] = std::pow(kPaceFalloff, steps);
    }
    if (total > 0) shares_[from] = plus({}, 1 / total, shares_[from]);
  }
}

double Motion::prior(std::size_t pace) const {
  const auto odds = [&](std::size_t k) { return std::pow(kPaceFalloff, steps_between(k, guess_)); };
  double total = 0;
  for (std::size_t k = 0; k < count_; ++k) total += odds(k);
  return odds(pace) / total;
}

double Motion::switch_chance(double seconds) const {
  return count_ == 1 ? 0 : -kMostSwitch * std::expm1(-seconds / (kMostSwitch * kPaceSeconds));
}

Pace Motion::blend(const Vector<kMostPaces>& chances) const {
  if (count_ == 1) return paces_[0];
  Pace mean{};
  double total = 0, trusting = 0;
  for (std::size_t k = 0; k < count_; ++k) {
    const auto [acceleration, persistence, speed, wheel_noise] = paces_[k];
    total += chances[k], trusting += wheel_noise > 0 ? chances[k] : 0;
    mean.acceleration += chances[k] * acceleration,
        mean.persistence += chances[k] * std::log(persistence);
    mean.speed += chances[k] * speed, mean.wheel_noise += chances[k] * wheel_noise;
  }
  return {kBlendedAcceleration * mean.acceleration / total, std::exp(mean.persistence / total),
          mean.speed / total,
          trusting > total / 2 ? kBlendedWheelNoise * mean.wheel_noise / trusting : 0};
}

Kinematics Motion::started(const Place& place, const Pace& pace) const {
  Kinematics state;
  condition(state, place);
  auto& covariance = state.covariance;
  const double variance = pace.speed * pace.speed / 2;
  for (const std::size_t i : {kX, kY}) {
    covariance[kVelocity + i][kVelocity + i] = variance;
    covariance[kHeading + i][kHeading + i] = 0.5;
  }
  if (has_open_height_) covariance[kVelocity + kZ][kVelocity + kZ] = kClimb * kClimb * variance;
  covariance[kTurnDrift][kTurnDrift] = kDriftStd * kDriftStd;
  covariance[kTurnScale][kTurnScale] = kTurnScaleStd * kTurnScaleStd;
  return state;
}

Motion::Jacobian Motion::advance(Kinematics& state, const Stride& stride, const Pace& pace) const {
  const auto [acceleration, persistence, speed, wheel_noise] = pace;
  Transition step{state, stride};
  if (stride.has_odometry && wheel_noise > 0) {
    step.drive(wheel_noise);
  } else {
    for (const std::size_t i : {kX, kY}) {
      step.coast(i, acceleration, persistence);
      step.decay(kHeading + i, kHeadingSeconds, 0.5);
    }
  }
  step.coast(kZ, has_open_height_ ? kClimb * acceleration : 0,
             std::min(persistence, kClimbSeconds));
  step.decay(kTurnDrift, kWheelErrorSeconds, kDriftStd * kDriftStd);
  step.decay(kTurnScale, kWheelErrorSeconds, kTurnScaleStd * kTurnScaleStd);
  state = {step.mean, congruent(step.jacobian, state.covariance)};
  for (std::size_t i = 0; i < kCoordinates; ++i) {
    state.covariance[i] = plus(state.covariance[i], 1, step.noise[i]);
  }
  return step.jacobian;
}

void Motion::extrapolate(Kinematics& state, double seconds, const Pace& pace) const {
  if (seconds == 0) return;
  Jacobian jacobian{};
  for (std::size_t i = 0; i < kCoordinates; ++i) jacobian[i][i] = 1;
  for (const std::size_t i : {kX, kY, kZ}) jacobian[i][kVelocity + i] = seconds;
  state = {times(jacobian, state.mean), congruent(jacobian, state.covariance)};
  const double acceleration = pace.acceleration;
  for (const std::size_t i : {kX, kY}) {
    state.covariance[i][i] +=
        acceleration * acceleration * std::abs(seconds * seconds * seconds) / 3;
  }
}

}  // namespace firstpath
