#include "estimation/locate.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace firstpath {
namespace {

constexpr double kModePrecision = 1.0 / 200;  // of the resolution
constexpr std::size_t kProposals = 4;         // for each draw, and no fewer in all than the next
constexpr std::size_t kFewestProposals = 64;

}  // namespace

Fix locate(const Epoch& epoch) {
  if (epoch.is_empty()) return {};
  const Posterior posterior(epoch, epoch.search(kFixSearch));
  return epoch.completed(posterior.moments(), posterior.mode(epoch, kModePrecision));
}

// The tree's draws are uniform in their cells, which would look like noise. Importance resampling
// takes that out again.
double draw_states(const Epoch& epoch, RandomStream& random, std::span<State> out) {
  if (epoch.is_empty()) {
    std::ranges::fill(out, State{kNan, kNan, kNan, kNan});
    return kNan;
  }
  const SearchSettings search = epoch.search(kDrawSearch);
  const Posterior posterior(epoch, search);
  std::vector<State> proposals(std::max(kFewestProposals, kProposals * out.size()));
  std::vector<double> assumed(proposals.size()), weights(proposals.size());
  posterior.draw(proposals, random, assumed);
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
  return posterior.log_mass() +
         (epoch.seeks_height() ? std::log(search.highest_z - search.lowest_z) : 0);
}

}  // namespace firstpath
