#include "estimation/locate.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace firstpath {
namespace {

constexpr double kModePrecision = 1.0 / 200;  // of the resolution
constexpr std::size_t kProposals = 4;         // for each draw, and no fewer in all than the next
constexpr std::size_t kFewestProposals = 64;

/// Draws each place's clock about its mean, from a bell or now and then from an exponential
/// tail. Adds the logs of the proposal's densities to `log_densities`.
void propose_clocks(const Epoch& epoch, RandomStream& random, std::span<State> states,
                    std::span<double> log_densities) {
  constexpr double kTailShare = 0.2;
  std::vector<double> unused(states.size()), means(states.size());
  epoch.log_likelihoods(states, unused, means);
  const double spread = epoch.noise() / epoch.heard()[0].anchor->inverse_scale;
  const double tail = std::max(spread, epoch.clock_tail());
  for (std::size_t i = 0; i < states.size(); ++i) {
    // The exponential has the same mean.
    const double shift = random.uniform() < kTailShare ? tail * (1 + std::log(random.uniform()))
                                                       : spread * random.normal();
    const double bell =
        std::exp(-0.5 * std::pow(shift / spread, 2)) / (spread * std::sqrt(2 * kPi));
    const double below = shift <= tail ? std::exp(shift / tail - 1) / tail : 0;
    states[i].clock = means[i] + shift;
    log_densities[i] += std::log((1 - kTailShare) * bell + kTailShare * below);
  }
}

}  // namespace

Fix locate(const Epoch& epoch) {
  if (epoch.is_empty()) return {};
  const Posterior posterior(epoch, epoch.search(kFixSearch));
  return epoch.completed(posterior.moments(), posterior.mode(kModePrecision));
}

Point rough_mean(const Epoch& epoch) {
  if (epoch.is_empty()) return {kNan, kNan};
  return Posterior(epoch, epoch.search(kRecoverySearch)).moments().mean;
}

// The tree's draws are uniform in their cells, which would look like noise. Importance resampling
// takes that out again.
double draw_states(const Epoch& epoch, RandomStream& random, std::span<State> out) {
  if (epoch.is_empty()) {
    std::ranges::fill(out, State{kNan, kNan, kNan, kNan});
    return kNan;
  }
  const Posterior posterior(epoch, epoch.search(kDrawSearch));
  std::vector<State> proposals(std::max(kFewestProposals, kProposals * out.size()));
  std::vector<double> assumed(proposals.size()), weights(proposals.size());
  posterior.draw(random, proposals, assumed);
  if (epoch.seeks_clock()) propose_clocks(epoch, random, proposals, assumed);
  epoch.evaluate(proposals, weights);
  // Truncated at the root of their number (Ionides, 2008), so that no stray one takes all.
  const double most = std::sqrt(proposals.size());
  for (std::size_t i = 0; i < weights.size(); ++i) {
    weights[i] = std::clamp(std::exp(weights[i] - assumed[i]), 1e-300, most);
  }
  const double share = std::reduce(weights.begin(), weights.end()) / out.size();
  double due = share * random.uniform() - weights[0];
  for (std::size_t k = 0, i = 0; k < out.size(); ++k, due += share) {
    while (due > 0 && i + 1 < weights.size()) due -= weights[++i];
    out[k] = proposals[i];
    std::swap(out[k], out[static_cast<std::size_t>(random.uniform() * (k + 1))]);
  }
  return posterior.log_mass();
}

}  // namespace firstpath
