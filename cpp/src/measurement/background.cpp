#include "measurement/background.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "likelihood/reflected_error.hpp"
#include "simd/dispatch.hpp"

namespace firstpath {
namespace {

constexpr double kDetourShare = 1. / 3;  // of the unexplained paths
constexpr double kLongestDetour = 30;    // means

/// The floats from `first` on that have no bits below `shift`, until one is past `last`.
std::vector<double> corners(float first, double last, int shift) {
  std::vector<double> found{first};
  for (auto bits = std::bit_cast<std::int32_t>(first); found.back() <= last;) {
    found.push_back(std::bit_cast<float>(bits += 1 << shift));
  }
  return found;
}

/// Of normal noise plus an exponential delay.
double delayed_density(double error, double noise, double mean) {
  const double z = error / noise, ratio = noise / mean;
  if (ratio - z > 25) return 0;
  return std::exp(ratio * (ratio / 2 - z)) * std::erfc(std::sqrt(0.5) * (ratio - z)) / (2 * mean);
}

}  // namespace

Background::Background(const IndexedTables& reflections, double reach)
    : reflections_(reflections), mean_detour_(std::max(reach, reflections.view().noise)) {
  using View = BackgroundView;
  const RangeTable& table = reflections.view();
  const auto& axis = table.links.axes.distances;
  const double longest = kLongestDetour * mean_detour_ / table.noise;
  const auto us = corners(1, std::clamp(table.errors.highest, longest, 1e15), View::kErrorShift);
  const auto ws =
      corners(View::kDistanceOffset, axis.high + View::kDistanceOffset, View::kDistanceShift);
  const std::size_t columns = us.size();
  std::vector<double> errors, detours;
  for (const double u : us) {
    errors.push_back((u - View::kErrorOffset) * table.noise);
    detours.push_back(delayed_density(errors.back(), table.noise, mean_detour_));
  }
  const auto row_at = [&](double w) {
    std::vector<double> row =
        reflected_densities(errors, std::max(w - View::kDistanceOffset, axis.low));
    for (std::size_t i = 0; i < columns; ++i) row[i] = std::lerp(row[i], detours[i], kDetourShare);
    row.front() = row[columns - 2] = 0;  // which hold for all errors beyond
    return row;
  };
  patches_.reserve((ws.size() - 1) * (columns - 1));
  std::vector<double> far = row_at(ws[0]);
  for (std::size_t k = 0; k + 1 < ws.size(); ++k) {
    const std::vector<double> near = std::exchange(far, row_at(ws[k + 1]));
    for (std::size_t i = 0; i + 1 < columns; ++i) {
      const double du = us[i + 1] - us[i], dw = ws[k + 1] - ws[k];
      const double by_u = (near[i + 1] - near[i]) / du, by_w = (far[i] - near[i]) / dw;
      const double by_both = ((far[i + 1] - far[i]) / du - by_u) / dw;
      patches_.push_back({float(near[i] - by_u * us[i] - (by_w - by_both * us[i]) * ws[k]),
                          float(by_u - by_both * ws[k]), float(by_w - by_both * us[i]),
                          float(by_both)});
    }
  }
  const auto key = [](float x, int shift) { return std::bit_cast<std::int32_t>(x) >> shift; };
  const auto width = static_cast<std::int32_t>(columns - 1);
  view_ = {patches_.data(),
           width,
           key(View::kDistanceOffset, View::kDistanceShift) * width + key(1, View::kErrorShift),
           float(1 / table.noise),
           float(us[columns - 2]),
           std::nextafter(float(ws.back()), 0.f)};
}

std::vector<double> Background::reflected_densities(std::span<const double> errors,
                                                    double distance) const {
  RangeTable table = reflections_.view();
  table.outlier_peak = table.log_inlier = 0;
  const std::size_t size = errors.size();
  const std::vector<double> distances(size, distance), blocked(size);
  std::vector<double> row(size), ranges(size);
  for (std::size_t i = 0; i < size; ++i) ranges[i] = distance + errors[i];
  kernels<RangeKernels>().ranges(
      table, {ranges.data(), distances.data(), nullptr, nullptr, blocked.data(), size},
      RangeQuantity::logpdf, row.data());
  for (double& value : row) value = std::exp(std::clamp(value, -50.0, 30.0));
  return row;
}

double Background::draw(double distance, RandomStream& random) const {
  const RangeTable& table = reflections_.view();
  if (random.uniform() < kDetourShare) {
    return table.noise * random.normal() - mean_detour_ * std::log(random.uniform());
  }
  return ReflectedError(table, reflections_.tables().errors.nodes(), {distance, -1, 0})
      .draw(random);
}

}  // namespace firstpath
