#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "firstpath/likelihood.hpp"
#include "likelihood/range_table.hpp"
#include "likelihood/table_axes.hpp"

namespace firstpath {

/// Everything that a likelihood knows. RangeTable describes the layout.
struct Tables {
  LikelihoodSettings settings;
  ErrorAxis errors;
  double open_along_walls = 0, wall_slant = 0;
  std::vector<double> distances{}, slants{}, shares{};
  std::vector<float> surfaces{};  // narrow, wide and perhaps cut, one after another

  std::size_t slices() const { return 1 + slants.size(); }
  /// How many numbers one column takes, over all distances and slices.
  std::size_t column_size() const { return 4 * slices() * distances.size(); }
  std::size_t surface_count() const;
};

void validate(const LikelihoodSettings& settings);

/// Refuses work or memory past a budget before it starts.
Tables tabulate(const ModelMixture& city, const LikelihoodSettings& settings);

std::string serialise(const Tables& tables);
/// Checks everything that the kernels rely on.
Tables deserialise(std::string_view bytes);

/// Tables with the guides that the kernels need. It refers to itself, so it cannot move.
class IndexedTables {
 public:
  explicit IndexedTables(Tables tables);
  IndexedTables(const IndexedTables&) = delete;

  const Tables& tables() const { return tables_; }
  const RangeTable& view() const { return view_; }

 private:
  Tables tables_;
  std::vector<AxisCell> distances_, slants_;
  std::vector<std::uint16_t> distance_guide_, slant_guide_;
  RangeTable view_;
};

}  // namespace firstpath
