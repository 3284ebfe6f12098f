#include "likelihood/measurements.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "scene/outlines.hpp"
#include "support/checks.hpp"

namespace firstpath {
namespace {

double lower_median(std::vector<double>& values) {
  const auto middle = values.begin() + (values.size() - 1) / 2;
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

}  // namespace

void check_size(std::string_view name, std::size_t size, std::size_t wanted, bool may_be_one) {
  if (size == wanted || (may_be_one && size == 1)) return;
  refuse(name, "have " + std::to_string(wanted) + " values", static_cast<double>(size));
}

void check_points(std::string_view name, const Points& points) {
  if (points.dimensions != 2 && points.dimensions != 3) {
    refuse(name, "have 2 or 3 coordinates", points.dimensions);
  }
}

void check_ranges(std::span<const double> ranges) {
  for (const double range : ranges) {
    if (std::isinf(range))
      refuse("ranges", "be finite, or NaN for an anchor that was not heard", range);
  }
}

void check_los(std::span<const double> los) {
  for (const double state : los) {
    if (state != 0 && state != 1 && !std::isnan(state))
      refuse("los", "be true, false or NaN", state);
  }
}

UnitFault unit_fault(Points anchors, std::span<const double> ranges, double longest,
                     bool knows_clock) {
  Bounds box = kNoBounds;
  std::vector<double> heard;
  for (std::size_t i = 0; i < ranges.size(); ++i) {
    if (std::isnan(ranges[i])) continue;
    box = extended(box, {anchors.at(i, 0), anchors.at(i, 1)});
    heard.push_back(ranges[i]);
  }
  if (heard.empty()) return UnitFault::none;
  const double span = std::hypot(box.xmax - box.xmin, box.ymax - box.ymin);
  const double usual = lower_median(heard);
  const auto [least, most] = std::ranges::minmax(heard);
  for (double& range : heard) range = std::abs(range - usual);
  std::ranges::sort(heard);
  const double scatter = heard[heard.size() / 2];

  // A degree is 100 km, so anchors in degrees seem to be within centimetres of each other.
  const bool may_be_degrees = std::max({-box.xmin, box.xmax, -box.ymin, box.ymax}) <= 360;
  if (may_be_degrees && span > 0 && span < 0.2 && (knows_clock ? usual : scatter) > 100 * span) {
    return UnitFault::anchors_in_degrees;
  }
  // The farthest anchor is at least half their span away, and ranges differ by at most the span
  // and a bias.
  const double size = knows_clock ? std::max(most, -least) : 1e3 * (most - least);
  if (size > 0 && size < span / 20 && heard.size() > 2u - knows_clock)
    return UnitFault::ranges_too_short;
  const bool is_far = knows_clock && usual > 10 * span;
  if ((knows_clock && usual > longest) ||
      (heard.size() > 2 && scatter > 2 * span + (is_far ? 100 : longest))) {
    return UnitFault::ranges_too_long;
  }
  return UnitFault::none;
}

}  // namespace firstpath
