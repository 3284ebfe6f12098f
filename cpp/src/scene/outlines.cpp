#include "scene/outlines.hpp"

#include <algorithm>
#include <stdexcept>
#include <string>

#include "numerics/constants.hpp"
#include "support/checks.hpp"
#include "support/interrupt.hpp"

namespace firstpath {
namespace {

std::string name_of(std::string_view list, std::size_t index) {
  return std::string(list) + "[" + std::to_string(index) + "]";
}

double twice_signed_area(std::span<const Point> ring) {
  double sum = 0;
  for (std::size_t i = 2; i < ring.size(); ++i) {
    sum += cross(ring[i - 1] - ring[0], ring[i] - ring[0]);
  }
  return sum;
}

/// Whether the wall after `wall` runs straight back over it.
bool folds_back(const Segment& wall, const Segment& next) {
  return side(wall, next.to) == 0 && dot(wall.to - wall.from, next.to - next.from) <= 0;
}

}  // namespace

void require_coordinate(std::string_view name, double value) {
  require_between(name, value, -kMaxCoordinate, kMaxCoordinate, "m");
}

Outlines::Outlines(std::span<const Point> vertices, std::span<const std::size_t> sizes,
                   std::string_view name) {
  vertices_.reserve(std::min(vertices.size() + sizes.size(), 2 * kMaxWalls));
  std::vector<Point> ring;
  for (std::size_t index = 0; index < sizes.size(); ++index) {
    if (sizes[index] > vertices.size()) {
      refuse("sizes", "sum to the number of vertices", static_cast<double>(sizes[index]));
    }
    ring.clear();
    for (const Point given : vertices.first(sizes[index])) {
      const Point p = flushed(given);
      for (const double value : {p.x, p.y}) {
        if (!(std::abs(value) <= kMaxCoordinate)) {
          require_coordinate("the coordinates of " + name_of(name, index), value);
        }
      }
      if (ring.empty() || p != ring.back()) ring.push_back(p);
    }
    vertices = vertices.subspan(sizes[index]);

    if (ring.size() > 1 && ring.back() == ring.front()) ring.pop_back();
    if (ring.size() < 3) {
      refuse(name_of(name, index), "have at least 3 distinct vertices",
             static_cast<double>(ring.size()));
    }
    if (const std::size_t walls = wall_count() + ring.size(); walls > kMaxWalls) {
      refuse(name, "have at most 20 million walls in all",
             static_cast<double>(walls + vertices.size()));
    }
    if (twice_signed_area(ring) < 0) std::reverse(ring.begin() + 1, ring.end());
    add_unchecked(ring);
    if (index % 1024 == 0) check_interrupt();
  }
  if (!vertices.empty()) {
    refuse("sizes", "leave no vertices over", static_cast<double>(vertices.size()));
  }
  if (sizes.empty()) bounds_ = {kNan, kNan, kNan, kNan};
}

void Outlines::add_unchecked(std::span<const Point> ring) {
  for (const Point p : ring) bounds_ = extended(bounds_, vertices_.emplace_back(p));
  vertices_.push_back(ring.front());
  starts_.push_back(static_cast<WallId>(vertices_.size()));
}

void Outlines::reverse(std::size_t index) {
  std::reverse(vertices_.begin() + starts_[index], vertices_.begin() + starts_[index + 1]);
}

std::pair<std::vector<Point>, std::vector<std::size_t>> Outlines::flattened() const {
  std::vector<Point> vertices;
  std::vector<std::size_t> sizes;
  for (std::size_t i = 0; i < size(); ++i) {
    vertices.insert(vertices.end(), polygon(i).begin(), polygon(i).end());
    sizes.push_back(polygon(i).size());
  }
  return {std::move(vertices), std::move(sizes)};
}

WallId Outlines::before(WallId id) const {
  const auto next_start = std::upper_bound(starts_.begin(), starts_.end(), id);
  return id == next_start[-1] ? next_start[0] - 2 : id - 1;
}

WallId Outlines::after(WallId id) const {
  const auto next_start = std::upper_bound(starts_.begin(), starts_.end(), id);
  return id == next_start[0] - 2 ? next_start[-1] : id + 1;
}

void Outlines::require_apart(std::span<const WallId> walls) const {
  auto next_start = starts_.begin();
  for (std::size_t i = 0; i + 1 < walls.size(); ++i) {
    if (walls[i] >= *next_start) next_start = std::upper_bound(next_start, starts_.end(), walls[i]);
    const WallId first = next_start[-1], last = next_start[0] - 2;
    const Segment a = wall(walls[i]);
    for (std::size_t j = i + 1; j < walls.size() && walls[j] <= last; ++j) {
      const Segment b = wall(walls[j]);
      const bool meet = walls[j] == walls[i] + 1                ? folds_back(a, b)
                        : walls[i] == first && walls[j] == last ? folds_back(b, a)
                                                                : touches(a, b);
      if (!meet) continue;
      throw std::invalid_argument(name_of("polygons", next_start - starts_.begin() - 1) +
                                  " must not cross or touch itself, but its wall from (" +
                                  to_text(a.from.x) + ", " + to_text(a.from.y) + ") to (" +
                                  to_text(a.to.x) + ", " + to_text(a.to.y) + ") meets another");
    }
    if (i % 64 == 63) check_interrupt();
  }
}

}  // namespace firstpath
