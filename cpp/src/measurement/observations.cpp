// From an epoch's values to what each anchor heard.
#include <algorithm>
#include <cmath>

#include "measurement/site.hpp"
#include "support/checks.hpp"

namespace firstpath {
namespace {

/// Whose value k is.
std::size_t anchor_of(const Measurements& measured, std::size_t k) {
  return measured.anchors ? (*measured.anchors)[k] : k;
}

}  // namespace

void Site::check(const Measurements& measured) const {
  const std::size_t count = measured.anchors ? measured.anchors->size() : views_.size();
  check_size("ranges", measured.ranges.size(), count, false);
  if (!measured.angles.empty()) check_size("angles", measured.angles.size(), count, false);
  if (!measured.los.empty()) check_size("los", measured.los.size(), count, false);
  for (std::size_t k = 0; measured.anchors && k < count; ++k) {
    const std::size_t i = anchor_of(measured, k);
    if (i >= views_.size() || (k > 0 && i <= anchor_of(measured, k - 1))) {
      refuse("anchors' indices", "ascend, and be below " + std::to_string(views_.size()),
             double(i));
    }
  }
  check_ranges(measured.ranges);
  check_los(measured.los);
  for (std::size_t k = 0; k < measured.angles.size(); ++k) {
    const double angle = measured.angles[k];
    if (std::abs(angle) > 4 * kPi)
      refuse("angles", "be in radians, within two turns of zero", angle);
    if (const std::size_t i = anchor_of(measured, k);
        !std::isnan(angle) && std::isnan(views_[i].angle_std)) {
      refuse("angles", "be NaN for anchor " + std::to_string(i) + ", which has no angle_std",
             angle);
    }
  }
}

UnitFault Site::unit_fault(const Measurements& measured, Clock clock) const {
  std::vector<Point> places;
  std::vector<double> lengths;
  for (std::size_t k = 0; k < measured.ranges.size(); ++k) {
    if (std::isnan(measured.ranges[k])) continue;
    const AnchorView& anchor = views_[anchor_of(measured, k)];
    places.push_back({anchor.x, anchor.y});
    lengths.push_back((measured.ranges[k] - anchor.offset - clock.value_or(0)) *
                      anchor.inverse_scale);
  }
  return firstpath::unit_fault({reinterpret_cast<const double*>(places.data()), places.size(), 2},
                               lengths, kLongestPath * settings().reach, clock.has_value());
}

std::size_t Site::gather(const Measurements& measured, std::size_t& next,
                         std::span<Heard> out) const noexcept {
  std::size_t count = 0;
  for (; next < measured.ranges.size() && count < out.size(); ++next) {
    const AnchorView& anchor = views_[anchor_of(measured, next)];
    const double angle = measured.angles.empty() ? kNan : measured.angles[next];
    double range = measured.ranges[next];
    if (!masts_.empty() && !std::isnan(range)) range = mast_range(measured, next);
    if (std::isnan(range) && std::isnan(angle)) continue;
    Point travel = {kNan, kNan};
    if (!std::isnan(angle)) travel = (anchor.has_departure_angles ? 1 : -1) * unit(angle);
    out[count++] = {&anchor, range, float(travel.x), float(travel.y),
                    float(measured.los.empty() ? kNan : measured.los[next])};
  }
  return count;
}

// The sectors of a mast share their first path, so its bias counts once. The sector with the
// shortest range speaks for all, with the mean of those that agree with it; the others heard a
// later path.
double Site::mast_range(const Measurements& measured, std::size_t k) const noexcept {
  constexpr double kAgreement = 5;  // deviations: the range of a few normal errors is seldom more
  const AnchorView& own = views_[anchor_of(measured, k)];
  const std::size_t mast = masts_[anchor_of(measured, k)];
  const double length = measured.ranges[k] - own.offset;
  double sum = 0, count = 0;
  for (std::size_t j = 0; j < measured.ranges.size(); ++j) {
    const std::size_t i = anchor_of(measured, j);
    if (masts_[i] != mast) continue;
    const double excess = measured.ranges[j] - views_[i].offset - length;
    if (excess < 0 || (excess == 0 && j < k)) return kNan;
    if (excess < kAgreement * std::max(own.noise, views_[i].noise)) sum += excess, ++count;
  }
  return measured.ranges[k] + sum / count;
}

}  // namespace firstpath
