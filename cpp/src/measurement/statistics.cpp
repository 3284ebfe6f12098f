#include "measurement/statistics.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "model/conditions.hpp"
#include "scene/outlines.hpp"
#include "simd/dispatch.hpp"

namespace firstpath {
namespace {

/// The floats from `first` on that have no bits below `shift`, until one is past `last`.
std::vector<double> corners(float first, double last, int shift) {
  std::vector<double> found{first};
  for (auto bits = std::bit_cast<std::int32_t>(first); found.back() <= last;) {
    found.push_back(std::bit_cast<float>(bits += 1 << shift));
  }
  return found;
}

BackgroundView tabulate_background(RangeTable table, std::vector<BackgroundView::Patch>& patches) {
  using View = BackgroundView;
  table.outlier_peak = table.log_inlier = 0;
  const auto& axis = table.links.axes.distances;
  const auto us = corners(1, std::min(table.errors.highest, 1e15), View::kErrorShift);
  const auto ws =
      corners(View::kDistanceOffset, axis.high + View::kDistanceOffset, View::kDistanceShift);
  const std::size_t columns = us.size();
  const auto densities = [&](double w) {
    const std::vector<double> distance(columns, std::max(w - View::kDistanceOffset, axis.low));
    std::vector<double> row(columns), ranges(columns), blocked(columns);
    for (std::size_t i = 0; i < columns; ++i) {
      ranges[i] = distance[i] + (us[i] - View::kErrorOffset) * table.noise;
    }
    kernels<RangeKernels>().ranges(
        table, {ranges.data(), distance.data(), nullptr, nullptr, blocked.data(), columns},
        RangeQuantity::logpdf, row.data());
    for (double& value : row) value = std::exp(std::clamp(value, -50.0, 30.0));
    row.front() = row[columns - 2] = 0;  // which hold for all errors beyond
    return row;
  };
  patches.reserve((ws.size() - 1) * (columns - 1));
  std::vector<double> far = densities(ws[0]);
  for (std::size_t k = 0; k + 1 < ws.size(); ++k) {
    const std::vector<double> near = std::exchange(far, densities(ws[k + 1]));
    for (std::size_t i = 0; i + 1 < columns; ++i) {
      const double du = us[i + 1] - us[i], dw = ws[k + 1] - ws[k];
      const double by_u = (near[i + 1] - near[i]) / du, by_w = (far[i] - near[i]) / dw;
      const double by_both = ((far[i + 1] - far[i]) / du - by_u) / dw;
      patches.push_back({float(near[i] - by_u * us[i] - (by_w - by_both * us[i]) * ws[k]),
                         float(by_u - by_both * ws[k]), float(by_w - by_both * us[i]),
                         float(by_both)});
    }
  }
  const auto key = [](float x, int shift) { return std::bit_cast<std::int32_t>(x) >> shift; };
  const auto width = static_cast<std::int32_t>(columns - 1);
  return {patches.data(),
          width,
          key(View::kDistanceOffset, View::kDistanceShift) * width + key(1, View::kErrorShift),
          float(1 / table.noise),
          float(us[columns - 2]),
          std::nextafter(float(ws.back()), 0.f)};
}

/// To three digits, so that rounding in the map does not show.
double rounded(double value) {
  const double scale = std::pow(10.0, std::floor(std::log10(value)) - 2);
  return scale < 1 ? std::round(value / scale) / std::round(1 / scale)
                   : std::round(value / scale) * scale;
}

}  // namespace

Statistics::Statistics(Tables tables)
    : tables_(std::move(tables)), axes_(tables_.tables().distances, tables_.tables().slants, 1) {
  const auto narrowed = [](double value) { return float(std::clamp(value, -1e15, 1e15)); };
  for (const auto [a, b, c, d] : tables_.tables().share_entries) {
    shares_.push_back({narrowed(a), narrowed(b), narrowed(c), narrowed(d)});
  }
  const auto& shares = tables_.view().links.shares;
  view_ = {&tables_.view(),
           {axes_.view(), {shares_.data(), shares.columns, shares.slices}},
           tabulate_background(tables_.view(), patches_)};
}

std::vector<SightView::Line> tabulate_sight(const ModelMixture& city) {
  constexpr int kLines = 18 * 16;  // up to 16 km
  std::vector<SightView::Line> lines;
  double start = 0, log_clear = 0;
  for (int key = 1; key <= kLines; ++key) {
    const auto bits =
        std::bit_cast<std::int32_t>(SightView::kOffset) + (key << SightView::kKeyShift);
    const double end = std::bit_cast<float>(bits) - SightView::kOffset;
    const double next =
        los_chances(city, {.distance = end, .blocking = Blocking::correlated}).log_clear;
    const double slope = (next - log_clear) / (end - start);
    lines.push_back({float(log_clear - slope * start), float(slope)});
    start = end, log_clear = next;
  }
  return lines;
}

// With a covered share c and a wall length l per area, density W^2 = -ln(1 - c) and
// 4 density W = l / (1 - c). The limits keep a map of one shed, or of none, a plausible city.
BooleanModel model_like(const Scene& scene, Point axis) {
  Bounds box = kNoBounds;
  double area = 0, length = 0;
  for (std::size_t i = 0; i < scene.size(); ++i) {
    const auto ring = scene.polygon(i);
    for (std::size_t k = 0; k < ring.size(); ++k) {
      const Point from = ring[k] - ring[0], to = ring[(k + 1) % ring.size()] - ring[0];
      area += cross(from, to) / 2, length += norm(to - from);
      box = extended(box, rotate(ring[k], {axis.x, -axis.y}));
    }
  }
  if (!(area > 0)) return BooleanModel(250, {20});
  const double covered =
      std::clamp(area / ((box.xmax - box.xmin) * (box.ymax - box.ymin)), 0.1, 0.5);
  const double depth = -std::log1p(-covered);
  const double width = std::clamp(4 * depth * (1 - covered) / covered * area / length, 2.0, 100.0);
  return BooleanModel(rounded(1e6 * depth / (width * width)), {rounded(width)});
}

}  // namespace firstpath
