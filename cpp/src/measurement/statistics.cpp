#include "measurement/statistics.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "model/conditions.hpp"
#include "scene/outlines.hpp"

namespace firstpath {
namespace {

/// To three digits, so that rounding in the map does not show.
double rounded(double value) {
  const double scale = std::pow(10.0, std::floor(std::log10(value)) - 2);
  return scale < 1 ? std::round(value / scale) / std::round(1 / scale)
                   : std::round(value / scale) * scale;
}

}  // namespace

Statistics::Statistics(Tables tables, std::optional<double> traced_reach)
    : tables_(std::move(tables)), axes_(tables_.tables().distances, tables_.tables().slants, 1) {
  const auto narrowed = [](double value) { return float(std::clamp(value, -1e15, 1e15)); };
  for (const auto [a, b, c, d] : tables_.tables().share_entries) {
    shares_.push_back({narrowed(a), narrowed(b), narrowed(c), narrowed(d)});
  }
  if (traced_reach) background_.emplace(tables_, *traced_reach);
  const auto& shares = tables_.view().links.shares;
  view_ = {&tables_.view(),
           {axes_.view(), {shares_.data(), shares.columns, shares.slices}},
           background_ ? background_->view() : BackgroundView{}};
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
