#include "simulation/simulator.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

#include "model/conditions.hpp"
#include "support/checks.hpp"
#include "support/parallel.hpp"

namespace firstpath {
namespace {

// In the steps of CityPlan::work. A scene cannot be interrupted, so it has a budget of its own.
constexpr double kSceneBudget = 1e7, kRunBudget = 1e12, kStepsPerSecond = 5e7;

[[noreturn]] void refuse_work(const std::string& what, double steps, double budget,
                              const std::string& remedy) {
  throw std::invalid_argument(what + " would take about " + to_text(std::round(steps)) +
                              " steps, past the budget of " + to_text(budget) + ": " + remedy +
                              ", or draw from the analytical distribution with Link.sample");
}

}  // namespace

Simulator::Simulator(const ModelMixture& city, const LinkSettings& link, std::uint64_t key,
                     std::uint64_t size)
    : key_(key), direction_(wrap_angle(link.direction)) {
  validate(link);
  const std::vector<double> log_weights = log_component_weights(city, link);
  for (std::size_t k = 0; k < log_weights.size(); ++k) {
    const double weight = std::exp(log_weights[k]);
    if (weight == 0) continue;
    components_.add(plans_.size(), weight);
    const double work = plans_.emplace_back(city.components()[k].model, link).work();
    if (work > kSceneBudget) {
      refuse_work("one scene of this model and link", work, kSceneBudget,
                  "shorten the distance or max_path_length");
    }
    work_ += weight * work;
  }
  if (const double work = work_ * static_cast<double>(size); work > kRunBudget) {
    refuse_work("size=" + std::to_string(size), work, kRunBudget,
                "ask for at most " + to_text(std::floor(kRunBudget / work_)) + " scenes");
  }
}

std::size_t Simulator::scenes_in(double seconds) const {
  return 1 + static_cast<std::size_t>(seconds * kStepsPerSecond / (work_ + 10));
}

void Simulator::start(City& city, std::uint64_t index) const {
  RandomStream random(key_, index);
  const CityPlan& plan = plans_[components_(random.uniform())];
  city.reset(plan, random);
}

void Simulator::run(std::uint64_t first, std::span<Arrival> out, unsigned workers) const {
  const Point heading = unit(direction_);
  const std::size_t batch = scenes_in(1e-3);
  parallel_for((out.size() + batch - 1) / batch, workers, [&](std::size_t task) {
    City city;
    for (std::size_t i = task * batch; i < std::min(out.size(), (task + 1) * batch); ++i) {
      start(city, first + i);
      out[i] = city.trace();
      out[i].aoa = wrap_angle(out[i].aoa + direction_);
      out[i].point = rotate(out[i].point, heading);
    }
  });
}

std::vector<Square> Simulator::squares(std::uint64_t index, double radius) const {
  City city;
  start(city, index);
  std::vector<Square> squares = city.squares(radius);
  const Point heading = unit(direction_);
  for (Square& square : squares) {
    square = {rotate(square.center, heading), rotate(square.half, heading)};
  }
  return squares;
}

}  // namespace firstpath
