#pragma once

#include <span>
#include <vector>

namespace firstpath {

/// The chances of what a traced link shows, in any isotropic city whose widths are among given
/// ones.
///
/// Every exponent of true blocking is a sum of each width's density times an area. The areas are
/// computed once, so a city costs only exponentials, and its derivatives are exact.
class OutcomeTable {
 public:
  /// `edges` are ascending biases. The bins lie below each; the last edge stands for infinity.
  OutcomeTable(double distance, std::span<const double> edges, std::span<const double> widths);

  /// Both ends outdoors and: anything; a line of sight; none, and no reflection below zero bias,
  /// below the first edge, and so on.
  std::size_t outcomes() const { return 3 + bins_; }
  std::size_t widths() const { return widths_.size(); }

  /// For densities per square metre: a row for each outcome, of its probability and then the
  /// derivative of that by each density.
  std::vector<double> chances(std::span<const double> densities) const;

 private:
  std::size_t bins_;
  std::vector<double> widths_;
  // By width: areas from which a square covers an end, and touches the direct path.
  std::vector<double> ends_, direct_;
  // By width and node: those from which it touches a leg, and any of the three sides.
  std::vector<std::vector<double>> legs_, sides_;
  std::vector<double> weights_;      // of the quadrature over bias and wall
  std::vector<std::size_t> starts_;  // of each bin's nodes
};

}  // namespace firstpath
