// Where a table has its nodes in error and direction, and how the kernels find them.
#pragma once

#include <cstdint>
#include <vector>

#include "firstpath/likelihood.hpp"
#include "likelihood/range_table.hpp"

namespace firstpath {

/// Errors in units of the noise, evenly spaced within each octave of |v| + 2.
struct ErrorAxis {
  static constexpr int kOctavesBelow = 4;  // to -30
  int octave_bits, octaves_above;

  int zero_node() const { return kOctavesBelow << octave_bits; }
  std::uint32_t size() const { return zero_node() + (octaves_above << octave_bits) + 1; }
  std::vector<double> nodes() const;
  ColumnAxis view() const;
};

/// It reaches to where the reflected density has settled into its exponential tail.
ErrorAxis error_axis(const ModelMixture& city, double noise);

/// The directions of all walls in [0, pi/2), each with its greatest weight in any model.
std::vector<Weighted> wall_directions(const ModelMixture& city);

/// Directions from 0 to pi/2, on the walls and closer together near them; none if there are no
/// walls.
std::vector<double> direction_nodes(const std::vector<Weighted>& walls);

/// The directions at which distances are chosen: all kinds of angle to the walls, from 5 degrees
/// on, since closer ones would ask for more nodes than they are worth.
std::vector<double> probe_directions(const std::vector<Weighted>& walls,
                                     std::vector<double> directions);

/// |y| / (|x| + |y|) of a direction, turned by right angles into the first quadrant.
double slant_of(double direction);

/// Nodes of distance, and of slant from 0 to 1 or none, with the guides that the kernels need.
template <class Number>
class IndexedAxes {
 public:
  IndexedAxes(const std::vector<double>& distances, const std::vector<double>& slants,
              std::uint32_t first_slice);
  IndexedAxes(const IndexedAxes&) = delete;

  const LinkAxes<Number>& view() const { return view_; }

 private:
  std::vector<Number> nodes_[2];
  std::vector<typename Axis<Number>::Guide> guides_[2];
  LinkAxes<Number> view_;
};

}  // namespace firstpath
