// Where the range density is tabulated in distance, and its slopes there.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "firstpath/likelihood.hpp"

namespace firstpath {

/// The derivative at a node, as weights of the values at the nodes from `first` on.
struct Stencil {
  std::size_t first;
  std::vector<double> weights;
};

/// From up to five nodes on the same side of the longest path, where the density changes its form.
Stencil slope_stencil(std::span<const double> nodes, std::size_t node, double max_path_length);

/// Numbers that the table must reproduce at a distance, and how much an error in each counts.
struct Probe {
  std::vector<double> values, importance;
};

/// Nodes from a power of two below a metre to far beyond `max_distance`.
std::vector<double> first_nodes(const LikelihoodSettings& settings);

/// Those, with intervals up to `max_distance` halved until the weighted error at each one's middle
/// is below one, or there are `most` nodes.
std::vector<double> distance_nodes(const LikelihoodSettings& settings, std::size_t most,
                                   const std::function<Probe(double)>& probe);

}  // namespace firstpath
