// The numbers of a LinkTable, and how they are found.
#pragma once

#include <vector>

#include "likelihood/links/bias_table.hpp"
#include "likelihood/links/wall_choices.hpp"
#include "likelihood/table_axes.hpp"

namespace firstpath {

/// The limit on a link's length, as in `require_distance`.
inline constexpr double kShortestLink = 1e-3;

/// BiasTable describes the layout.
struct LinkTables {
  /// The columns of `inverse`, in y; and the rows of `chances`, in the log-odds of the upper tail.
  static constexpr ErrorAxis kInverseAxis{2, 2}, kChanceAxis{2, 3};
  /// Rows before this one are rarer than 1e-6, and are left out.
  static constexpr std::uint32_t kFirstRow = 4;

  WallChoices walls;
  ErrorAxis hazard_axis{};
  std::vector<double> distances{}, slants{};
  std::vector<Entry<double>> summary_entries{};
  std::vector<Entry<float>> hazard_entries{}, inverse_entries{};
  std::vector<WallChoices::Chance> chances{};

  std::uint32_t slices() const { return std::max<std::uint32_t>(1, slants.size()); }
  static std::uint32_t rows() { return kChanceAxis.size() - kFirstRow; }
  std::size_t bytes_per_distance() const;

  EntryGrid<Entry<double>> summary() {
    return {summary_entries.data(), BiasTable::kColumns, slices()};
  }
  EntryGrid<Entry<float>> hazard() { return {hazard_entries.data(), hazard_axis.size(), slices()}; }
  EntryGrid<Entry<float>> inverse() {
    return {inverse_entries.data(), kInverseAxis.size(), slices()};
  }
  /// Where a row starts in `chances`.
  std::size_t offset_of(TableRow at) const {
    const std::size_t link = std::size_t{at.node} * slices() + at.slice;
    return (link * rows() + std::max(at.row, kFirstRow) - kFirstRow) * walls.size();
  }
};

/// For every link like `longest` that is no longer than it, in any direction. It may reach past its
/// longest path. Refuses work or memory past a budget before it starts.
LinkTables tabulate_links(const ModelMixture& city, const LinkSettings& longest);

}  // namespace firstpath
