#include "firstpath/link.hpp"

#include "analytic/distributions/aoa.hpp"
#include "analytic/distributions/wall_sampler.hpp"
#include "model/conditions.hpp"
#include "support/checks.hpp"
#include "support/interrupt.hpp"

namespace firstpath {

struct Link::State {
  State(const ModelMixture& mixture, const LinkSettings& settings)
      : city(mixture), link(settings), log_weights(log_component_weights(city, link)) {}

  const std::shared_ptr<const VisibleReflections>& reflections() const {
    return lazy_reflections.get(
        [&] { return std::make_shared<const VisibleReflections>(city, link); });
  }
  std::shared_ptr<const TabulatedDistribution> bias() const {
    return {reflections(), reflections()->bias.get()};
  }

  ModelMixture city;
  LinkSettings link;
  std::vector<double> log_weights;
  Lazy<std::shared_ptr<const VisibleReflections>> lazy_reflections;
  Lazy<Distribution> lazy_aoa;
};

Link::Link(const ModelMixture& city, const LinkSettings& settings) {
  validate(settings);
  state_ = std::make_shared<const State>(city, settings);
}

Distribution Link::bias() const { return Distribution(state_->bias()); }

Distribution Link::path_length() const {
  return Distribution(state_->bias(), state_->link.distance);
}

Distribution Link::toa() const {
  return Distribution(state_->bias(), state_->link.distance / kSpeedOfLight, kSpeedOfLight);
}

Distribution Link::aoa() const {
  return state_->lazy_aoa.get([&] {
    return Distribution(
        std::make_shared<CircularDistribution>(marginal_aoa(state_->reflections())));
  });
}

Distribution Link::aoa_given(double path_length) const {
  const LinkSettings& link = state_->link;
  require_between("path_length", path_length, link.distance, std::min(link.max_path_length, 1e15),
                  "m");
  return Distribution(std::make_shared<CircularDistribution>(
      conditional_aoa(state_->reflections(), path_length - link.distance)));
}

double Link::expected_reflections(double shortest, double longest) const {
  if (!(shortest >= 0)) refuse("shortest", "not be negative", shortest);
  if (!(longest >= shortest)) refuse("longest", "be at least " + to_text(shortest) + " m", longest);
  const LinkSettings& link = state_->link;
  const auto bias = [&](double length) {
    return std::clamp(length, link.distance, link.max_path_length) - link.distance;
  };
  return state_->reflections()->bias->expected_count(bias(shortest), bias(longest));
}

double Link::p_reflection() const { return std::exp(state_->reflections()->bias->log_p_any()); }

double Link::p_los() const { return std::exp(los_chances(state_->city, state_->link).log_clear); }

void Link::visibility(std::span<const Point> points, std::span<double> out) const {
  if (out.size() != points.size()) {
    refuse("out", "have a value for each point", static_cast<double>(out.size()));
  }
  const LinkSettings& link = state_->link;
  const Point to_link = unit(-link.direction), half{link.distance / 2, 0};
  std::fill(out.begin(), out.end(), 0.0);
  for (std::size_t k = 0; k < state_->log_weights.size(); ++k) {
    if (state_->log_weights[k] == -kInf) continue;
    const Visibility visibility(state_->city.components()[k].model, link);
    for (std::size_t i = 0; i < points.size(); ++i) {
      if (i % 64 == 0) check_interrupt();
      // Anything farther is as good as infinitely far.
      const Point p =
          rotate({std::clamp(points[i].x, -1e100, 1e100), std::clamp(points[i].y, -1e100, 1e100)},
                 to_link);
      const Legs legs{p + half, p - half};
      const double bias =
          std::hypot(p.x + half.x, p.y) + std::hypot(p.x - half.x, p.y) - link.distance;
      out[i] += std::isnan(bias) ? kNan
                                 : std::exp(state_->log_weights[k] +
                                            std::min(0.0, visibility.log_common() +
                                                              visibility.log_relative(legs, bias)));
    }
  }
  for (double& chance : out) chance = std::min(chance, 1.0);  // the weights' sum is rounded
}

void Link::sample(std::uint64_t seed, std::span<Arrival> out) const {
  const Los los = state_->link.los;
  const double p_clear = los == Los::any ? p_los() : los == Los::clear;
  const Distribution biases = bias();
  WallSampler walls(*state_->reflections());
  for (std::size_t i = 0; i < out.size(); ++i) {
    if (i % 16 == 0) check_interrupt();
    RandomStream random(seed, i);
    out[i] = walls.draw(biases(Function::ppf, random.uniform()), random);
    out[i].los = random.uniform() < p_clear;
  }
}

}  // namespace firstpath
