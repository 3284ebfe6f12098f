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
  std::vector<double> distances{}, slants{};
  std::vector<Entry<double>> share_entries{};
  std::vector<Entry<float>> surface_entries{};  // of each surface in turn, as in RangeTable

  std::uint32_t slices() const { return static_cast<std::uint32_t>(1 + slants.size()); }
  std::size_t surface_count() const;
  /// How many entries the axes call for.
  std::size_t shares_size() const { return distances.size() * kShareColumns * slices(); }
  std::size_t surface_size() const { return distances.size() * errors.size() * slices(); }

  EntryGrid<Entry<double>> shares() { return {share_entries.data(), kShareColumns, slices()}; }
  EntryGrid<Entry<float>> surface(std::size_t index) {
    return {surface_entries.data() + index * surface_size(), errors.size(), slices()};
  }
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
  IndexedAxes<double> axes_;
  RangeTable view_;
};

}  // namespace firstpath
