// Where a table has its nodes in distance, and its slopes there.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "firstpath/likelihood.hpp"
#include "likelihood/range_table.hpp"

namespace firstpath {

/// The derivative at a node, as weights of the values at the nodes from `first` on.
struct Stencil {
  std::size_t first;
  std::vector<double> weights;
};

/// From up to five nodes on the same side of the longest path, where the density changes its form.
Stencil slope_stencil(std::span<const double> nodes, std::size_t node, double max_path_length);

/// Fills in the derivatives by distance.
template <class Number>
void differentiate(EntryGrid<Entry<Number>> grid, std::span<const double> nodes,
                   double max_path_length) {
  for (std::size_t node = 0; node < nodes.size(); ++node) {
    const auto [start, weights] = slope_stencil(nodes, node, max_path_length);
    for (std::size_t column = 0; column < grid.columns; ++column) {
      for (std::size_t slice = 0; slice < grid.slices; ++slice) {
        double first = 0, second = 0;
        for (std::size_t i = 0; i < weights.size(); ++i) {
          first += weights[i] * grid.at(start + i, column, slice).first;
          second += weights[i] * grid.at(start + i, column, slice).second;
        }
        grid.at(node, column, slice).first_by_distance = static_cast<Number>(first);
        grid.at(node, column, slice).second_by_distance = static_cast<Number>(second);
      }
    }
  }
}

/// Numbers that the table must reproduce at a distance, and how much an error in each counts.
struct Probe {
  std::vector<double> values, importance;
};

/// A likelihood's nodes, from a power of two below a metre to far beyond `max_distance`.
std::vector<double> first_nodes(const LikelihoodSettings& settings);

/// The distances between which a table must be accurate, and the longest path.
struct DistanceRange {
  double min_distance, max_distance, max_path_length;
};

/// `nodes`, with the intervals in that range halved until the weighted error at each one's middle
/// is below one, or there are `most` nodes.
std::vector<double> distance_nodes(std::vector<double> nodes, const DistanceRange& range,
                                   std::size_t most, const std::function<Probe(double)>& probe);

}  // namespace firstpath
