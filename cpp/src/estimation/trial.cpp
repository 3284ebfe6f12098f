#include "estimation/trial.hpp"

#include <algorithm>

#include "estimation/locate.hpp"
#include "likelihood/measurements.hpp"
#include "support/parallel.hpp"

namespace firstpath {

Trial::Trial(const Site& site, std::span<const Tuning> tunings)
    : site_(site.plan(), {.other = &site}, 1),
      sights_(tunings.size()),
      anchors_(const_cast<AnchorView*>(site_.views().data()), site_.views().size()) {
  check_size("tunings", tunings.size(), anchors_.size(), false);
  for (std::size_t i = 0; i < tunings.size(); ++i) {
    sights_[i] = {0, float(-1 / tunings[i].sight_length)};
    anchors_[i].offset = tunings[i].offset;
    anchors_[i].noise = float(tunings[i].noise);
    anchors_[i].penetration_bias = float(tunings[i].penetration_bias);
    anchors_[i].sight = {&sights_[i], 0};
  }
}

void Trial::draw(std::span<const double> ranges, Clock clock, std::uint64_t key,
                 std::span<State> out) const {
  const std::size_t width = anchors_.size(), epochs = ranges.size() / width;
  parallel_for(epochs, 0, [&](std::size_t i) {
    const Epoch epoch(site_, {ranges.subspan(i * width, width)}, clock);
    RandomStream random(key, i);
    const std::size_t count = out.size() / epochs;
    draw_states(epoch, random, out.subspan(i * count, count));
  });
}

void Trial::log_densities(std::size_t anchor, std::span<const State> states,
                          std::span<double> out) const {
  std::vector<double> ranges(anchors_.size(), kNan);
  ranges.at(anchor) = 0;
  Epoch(site_, {ranges}, 0.0).evaluate(states, out);
}

}  // namespace firstpath
