#include "likelihood/distances.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "numerics/constants.hpp"
#include "numerics/quadrature.hpp"
#include "support/parallel.hpp"

namespace firstpath {

std::vector<double> first_nodes(const LikelihoodSettings& settings) {
  const double longest = settings.max_path_length;
  const double least = std::min({1.0, settings.max_distance, longest});
  const double nearest = std::exp2(std::floor(std::log2(least)) - 5);
  const double farthest =
      std::exp2(std::ceil(std::log2(std::clamp(16 * settings.max_distance, 16.0, 2e6))));
  std::vector<double> nodes;
  for (double d = nearest; d < farthest; d *= 2) {
    nodes.push_back(d);
    if (d >= least / 2) nodes.push_back(1.5 * d);
  }
  if (longest <= farthest) {  // the reflected share falls as a power of the room that is left
    std::erase_if(nodes, [&](double d) { return d > 0.7 * longest && d < 1.1 * longest; });
    const double last = std::clamp(0.01 * settings.noise_std, 1e-9 * longest, 1e-3 * longest);
    for (double room = longest / 4; room > last; room /= 2) nodes.push_back(longest - room);
    nodes.insert(nodes.end(), {longest, 1.05 * longest});
  }
  return breaks_between(nearest, longest <= farthest ? std::max(farthest, 2 * longest) : farthest,
                        std::move(nodes));
}

Stencil slope_stencil(std::span<const double> nodes, std::size_t node, double max_path_length) {
  const std::size_t split = std::ranges::lower_bound(nodes, max_path_length) - nodes.begin();
  const std::size_t low = node < split ? 0 : split, high = node < split ? split : nodes.size();
  const std::size_t count = std::min<std::size_t>(5, high - low);
  Stencil stencil{std::clamp(node, low + count / 2, high - (count + 1) / 2) - count / 2, {}};

  // A quartic in the fourth root of d is exact for d itself, and close for its logarithm.
  const double d = nodes[node];
  const bool near_end = node < split && d > max_path_length / 2;
  const auto x = [&](std::size_t i) {
    const double at = nodes[stencil.first + i];
    return near_end ? std::log(max_path_length - at) : std::sqrt(std::sqrt(at));
  };
  const std::size_t own = node - stencil.first;
  const double chain = near_end ? 1 / (d - max_path_length) : x(own) / (4 * d);
  stencil.weights.assign(count, 0.0);
  for (std::size_t i = 0; i < count; ++i) {
    if (i == own) continue;
    double weight = chain / (x(i) - x(own));  // the slope of Lagrange's basis polynomial
    for (std::size_t k = 0; k < count; ++k) {
      if (k != i && k != own) weight *= (x(own) - x(k)) / (x(i) - x(k));
    }
    stencil.weights[i] = weight;
    stencil.weights[own] -= weight;
  }
  return stencil;
}

std::vector<double> distance_nodes(std::vector<double> nodes, const DistanceRange& range,
                                   std::size_t most, const std::function<Probe(double)>& probe) {
  std::map<double, Probe> probes;
  const auto middle = [&](std::size_t i) { return (nodes[i] + nodes[i + 1]) / 2; };
  const auto is_checked = [&](std::size_t i) {
    return nodes[i + 1] > range.min_distance && nodes[i] < range.max_distance &&
           nodes[i + 1] != range.max_path_length &&
           nodes[i + 1] - nodes[i] >
               1e-3 * std::min(nodes[i], std::abs(range.max_path_length - nodes[i]));
  };

  // Hermite's cubic at the middle of interval i, against the truth there.
  const auto error = [&](std::size_t i) {
    const Probe& truth = probes.at(middle(i));
    std::vector<double> residual = truth.values;
    const auto subtract = [&](std::size_t node, double weight) {
      const auto& values = probes.at(nodes[node]).values;
      for (std::size_t k = 0; k < values.size(); ++k) residual[k] -= weight * values[k];
    };
    for (std::size_t end : {i, i + 1}) {
      subtract(end, 0.5);
      const auto [first, weights] = slope_stencil(nodes, end, range.max_path_length);
      for (std::size_t k = 0; k < weights.size(); ++k) {
        subtract(first + k, weights[k] * (middle(i) - nodes[end]) / 4);
      }
    }
    double worst = 0;
    for (std::size_t k = 0; k < residual.size(); ++k) {
      worst = std::max(worst, std::abs(residual[k]) * truth.importance[k]);
    }
    return worst;
  };

  while (nodes.size() < most) {
    std::vector<double> wanted;
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      if (probes.try_emplace(nodes[i]).second) wanted.push_back(nodes[i]);
      if (i + 1 < nodes.size() && is_checked(i) && probes.try_emplace(middle(i)).second) {
        wanted.push_back(middle(i));
      }
    }
    parallel_for(wanted.size(), 0, [&](std::size_t i) { probes.at(wanted[i]) = probe(wanted[i]); });

    std::vector<Weighted> failures;
    for (std::size_t i = 0; i + 1 < nodes.size(); ++i) {
      if (const double excess = is_checked(i) ? error(i) : 0; excess > 1) {
        failures.push_back({middle(i), excess});
      }
    }
    if (failures.empty()) break;
    // The worst first: mending a kink often mends its neighbours' slopes too.
    std::ranges::stable_sort(failures, [](auto a, auto b) { return a.weight > b.weight; });
    for (auto [distance, excess] : failures) {
      if (nodes.size() < most && excess > failures.front().weight / 4) nodes.push_back(distance);
    }
    std::ranges::sort(nodes);
  }
  return nodes;
}

}  // namespace firstpath
