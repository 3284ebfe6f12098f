#include "estimation/cloud.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace firstpath {
namespace {

constexpr double kPersistence = 20;  // seconds for which a velocity is kept
constexpr double kJitter = 0.01;  // a step's extra variance, which keeps copies of a particle apart

/// A triangular variate of unit variance, from the two halves of a random word. The sum of many
/// steps is normal all the same, and this costs a tenth as much.
double step_of(std::uint32_t word) {
  return (double(word >> 16) - double(word & 0xFFFF)) * (2.449489742783178 / 0x10000);
}

}  // namespace

double Cloud::total() const { return std::reduce(weights.begin(), weights.end()); }

void Cloud::scale(double factor) {
  for (double& weight : weights) weight *= factor;
}

void Cloud::append(const Cloud& other) {
  states.insert(states.end(), other.states.begin(), other.states.end());
  velocities.insert(velocities.end(), other.velocities.begin(), other.velocities.end());
  weights.insert(weights.end(), other.weights.begin(), other.weights.end());
}

// Exact in its first two moments. Given the velocity at both ends, the mean step is their sum times
// tanh(u / 2), and its variance is 2 (u - 2 tanh(u / 2)), in units of the persistence and of the
// velocity's deviation.
void Cloud::move(double seconds, double speed, std::uint64_t seed, std::uint64_t stream) {
  const double u = seconds / kPersistence, deviation = speed / std::sqrt(2.0);
  const double kept = std::exp(-u), kick = deviation * std::sqrt(-std::expm1(-2 * u));
  const double carry = kPersistence * std::tanh(u / 2);
  const double wander = deviation * kPersistence *
                        std::sqrt(std::max(0.0, 2 * u - 4 * std::tanh(u / 2)) + kJitter * u);
  for (std::size_t i = 0; i < size(); ++i) {
    const PhiloxBlock words =
        philox({std::uint32_t(i), ~0u, std::uint32_t(stream), std::uint32_t(stream >> 32)}, seed);
    const Point before = velocities[i];
    velocities[i] = kept * before + kick * Point{step_of(words[0]), step_of(words[1])};
    const Point step =
        carry * (before + velocities[i]) + wander * Point{step_of(words[2]), step_of(words[3])};
    states[i].x += step.x, states[i].y += step.y;
  }
}

void Cloud::keep_within(const Bounds& bounds) {
  const auto turn_back = [](double& place, double& velocity, double low, double high) {
    if (place >= low && place <= high) return;
    place = low + std::abs(std::remainder(place - low, 2 * (high - low)));
    velocity = -velocity;
  };
  for (std::size_t i = 0; i < size(); ++i) {
    turn_back(states[i].x, velocities[i].x, bounds.xmin, bounds.xmax);
    turn_back(states[i].y, velocities[i].y, bounds.ymin, bounds.ymax);
  }
}

Cloud Cloud::resampled(std::size_t count, RandomStream& random) const {
  const double share = total() / static_cast<double>(count);
  if (!(share > 0)) return {};
  Cloud drawn{std::vector<State>(count), std::vector<Point>(count), std::vector(count, share)};
  double due = share * random.uniform() - weights[0];
  for (std::size_t k = 0, i = 0; k < count; ++k, due += share) {
    while (due > 0 && i + 1 < size()) due -= weights[++i];
    drawn.states[k] = states[i], drawn.velocities[k] = velocities[i];
  }
  return drawn;
}

double Cloud::effective_size() const {
  const double sum = total();
  return sum * sum / std::transform_reduce(weights.begin(), weights.end(), weights.begin(), 0.0);
}

Fix Cloud::moments() const {
  Moments sums;
  for (std::size_t i = 0; i < size(); ++i) sums.add(states[i], weights[i]);
  return sums.fix();
}

const State& Cloud::heaviest() const {
  return states[std::ranges::max_element(weights) - weights.begin()];
}

const State& Cloud::nearest(Point place) const {
  return *std::ranges::min_element(states, {}, [&](const State& state) {
    const Point away = Point{state.x, state.y} - place;
    return dot(away, away);
  });
}

State Cloud::mode(State centre, double radius) const {
  for (int step = 0; step < 3; ++step) {
    State shift{};
    double near = 0;
    for (std::size_t i = 0; i < size(); ++i) {
      const double x = states[i].x - centre.x, y = states[i].y - centre.y;
      const double weight = weights[i] * (x * x + y * y <= radius * radius);
      near += weight;
      shift = {shift.x + weight * x, shift.y + weight * y, 0,
               shift.clock + weight * (states[i].clock - centre.clock)};
    }
    if (!(near > 0)) break;
    centre = {centre.x + shift.x / near, centre.y + shift.y / near, centre.z,
              centre.clock + shift.clock / near};
  }
  return centre;
}

}  // namespace firstpath
