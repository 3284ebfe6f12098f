#include "propagation/strokes.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "support/interrupt.hpp"

namespace firstpath {
namespace {

/// The cover of one route.
class Canvas {
 public:
  explicit Canvas(const Coverage& coverage)
      : window_(coverage.window), blur_(coverage.blur), covers_(window_.size()) {}

  // Across its main axis, one line of cells at a time, and all in units of cells.
  void add(const Stroke& stroke) {
    const bool is_steep = std::abs(stroke.sin) > std::abs(stroke.cos);
    const auto swapped = [&](Point p) { return is_steep ? Point{p.y, p.x} : p; };
    const double scale = 1 / window_.cell;
    const Point start = swapped(window_.anchor + scale * Point{stroke.x, stroke.y});
    const Point way = swapped({stroke.cos, stroke.sin});
    const auto [first, last] =
        std::minmax({start.x + way.x * scale * stroke.from, start.x + way.x * scale * stroke.to});
    const double slope = way.y / way.x, widening = 0.5 * stroke.spread / (way.x * std::abs(way.x));
    const double half_width = 0.5 * scale * stroke.width / std::abs(way.x);
    const CellRange lines{0, window_.side - 1};
    const std::size_t base = stroke.layer * window_.area();
    const std::size_t ahead = is_steep ? window_.side : 1, aside = is_steep ? 1 : window_.side;
    for (int line = lines.at(first), end = lines.at(last); line <= end; ++line) {
      const double part =
          (std::min(last, line + 1.0) - std::max<double>(first, line)) / (2 * blur_);
      const double x = line + 0.5 - start.x, y = start.y + slope * x;
      const double half = std::max(half_width + widening * x, 0.0), low = y - half, high = y + half;
      for (int k = lines.at(low - blur_ + 0.5), top = lines.at(high + blur_ - 0.5); k <= top; ++k) {
        const auto cover =
            float(part * (std::min(high, k + 0.5 + blur_) - std::max(low, k + 0.5 - blur_)));
        if (!(cover > 0)) continue;
        const std::size_t cell = base + line * ahead + k * aside;
        if (covers_[cell] == 0) touched_.push_back(std::uint32_t(cell));
        covers_[cell] += cover;
      }
    }
  }

  void flush(std::uint32_t route, float weight, Coverage& coverage) {
    for (const std::uint32_t cell : touched_) {
      const float cover = weight * std::exchange(covers_[cell], 0);
      if (cover > Coverage::kThinnest) coverage.mark(cell, {route, cover});
    }
    touched_.clear();
  }

 private:
  const CellWindow window_;
  const double blur_;
  std::vector<float> covers_;
  std::vector<std::uint32_t> touched_;
};

}  // namespace

void paint(const std::vector<Stroke>& strokes, float weight, Coverage& coverage) {
  std::vector<std::uint32_t> ends(coverage.routes().size()), order(strokes.size());
  for (const Stroke& stroke : strokes) ++ends[stroke.route];
  std::exclusive_scan(ends.begin(), ends.end(), ends.begin(), 0u);
  for (std::uint32_t i = 0; i < strokes.size(); ++i) order[ends[strokes[i].route]++] = i;
  Canvas canvas(coverage);
  for (std::uint32_t route = 0, i = 0; route < ends.size() && !coverage.is_full(); ++route) {
    for (; i < ends[route]; ++i) {
      canvas.add(strokes[order[i]]);
      if (i % 1024 == 0) check_interrupt();
    }
    canvas.flush(route, weight, coverage);
  }
}

}  // namespace firstpath
