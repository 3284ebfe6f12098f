// The range density of one link, at the nodes of the error axis.
#pragma once

#include <span>
#include <vector>

#include "firstpath/likelihood.hpp"
#include "numerics/roots.hpp"

namespace firstpath {

struct LinkDensity {
  double log_direct, log_reflected;  ///< log P and log (1 - P) R
  /// log (f * N) with its slope by v, and the same with sqrt(2) times the noise.
  std::vector<ValueAndSlope> convolved, convolved_noisier;
  /// With a longest path, at v below it: log (f * N) with f cut off there, and with f whole.
  std::vector<ValueAndSlope> truncated, untruncated;

  /// The numbers of a table's row: the four shares, and then each surface. See RangeTable.
  std::vector<double> row(std::span<const double> errors) const;
};

/// From the longest path on nothing is reflected, and the surfaces are zero.
LinkDensity link_density(const ModelMixture& city, const LikelihoodSettings& settings,
                         std::span<const double> errors, double distance, double direction);

/// The density of a link that is each of these with the given probabilities.
LinkDensity mean_density(std::span<const LinkDensity> densities,
                         std::span<const double> probabilities);

}  // namespace firstpath
