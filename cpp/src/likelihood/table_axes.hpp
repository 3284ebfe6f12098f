// Where the range density is tabulated in error and direction.
#pragma once

#include <cstdint>
#include <vector>

#include "firstpath/likelihood.hpp"

namespace firstpath {

/// Errors in units of the noise, evenly spaced within each octave of |v| + 2.
struct ErrorAxis {
  static constexpr int kOctavesBelow = 4;  // to -30
  int octave_bits, octaves_above;

  int zero_node() const { return kOctavesBelow << octave_bits; }
  std::uint32_t size() const { return zero_node() + (octaves_above << octave_bits) + 1; }
  std::vector<double> nodes() const;
};

/// It reaches to where the reflected density has settled into its exponential tail.
ErrorAxis error_axis(const ModelMixture& city, double noise);

/// The directions of all walls in [0, pi/2), each with its greatest weight in any model.
std::vector<Weighted> wall_directions(const ModelMixture& city);

/// Directions from 0 to pi/2, on the walls and closer together near them; none if there are no
/// walls.
std::vector<double> direction_nodes(const std::vector<Weighted>& walls);

/// |y| / (|x| + |y|) of a direction, turned by right angles into the first quadrant.
double slant_of(double direction);

}  // namespace firstpath
