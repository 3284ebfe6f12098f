// Checks of what one epoch measured, for every likelihood.
#pragma once

#include <span>

#include "firstpath/likelihood.hpp"
#include "likelihood/kernels.hpp"

namespace firstpath {

void check_size(std::string_view name, std::size_t size, std::size_t wanted, bool may_be_one);
void check_points(std::string_view name, const Points& points);
void check_ranges(std::span<const double> ranges);
void check_los(std::span<const double> los);

inline PointsView view_of(const Points& p) {
  return {p.data, p.size, p.dimensions, p.stride, p.coordinate_stride};
}

/// A sign of the wrong units.
enum class UnitFault { none, anchors_in_degrees, ranges_too_short, ranges_too_long };

/// Judges by the median range, so that a few outliers are no sign. `ranges` are without offsets,
/// and NaN where not heard; if the clock is unknown, only their differences count.
UnitFault unit_fault(Points anchors, std::span<const double> ranges, double longest,
                     bool knows_clock);

}  // namespace firstpath
