#include "propagation/coverage.hpp"

#include <algorithm>
#include <numeric>

namespace firstpath {

Coverage::Coverage(const PathSettings& its_settings, const Surroundings& its_surroundings,
                   const CellWindow& its_window)
    : settings(its_settings),
      surroundings(its_surroundings),
      window(its_window),
      radio(settings.radio()),
      blur(0.5 + std::min(settings.map_error / window.cell, 2.0)),
      routes_{Route(surroundings.anchor_z())} {
  (settings.scene.has_heights() ? cover_by_fans : cover_by_beams)(*this);
  sort_marks();
}

template <class Make>
std::uint32_t Coverage::extended(std::uint32_t route, WallId wall, std::uint32_t kind, Make make) {
  const std::uint64_t key = std::uint64_t{route} << 32 | wall << 2 | kind;
  const auto [found, is_new] = extensions_.try_emplace(key, routes_.size());
  if (is_new) routes_.push_back(make(routes_[route], surroundings.obstacles().rings().wall(wall)));
  return found->second;
}

std::uint32_t Coverage::reflected(std::uint32_t route, WallId wall) {
  return extended(route, wall, 0, [](const Route& from, Segment s) { return from.reflected(s); });
}

std::uint32_t Coverage::round(std::uint32_t route, WallId wall, double z) {
  return extended(route, wall, 1,
                  [&](const Route& from, Segment s) { return from.round(s.from, z, radio); });
}

std::uint32_t Coverage::over(std::uint32_t route, WallId wall, Point place) {
  return extended(route, wall, 2, [&](const Route& from, Segment s) {
    return from.over(s, surroundings.obstacles().top(wall), surroundings.top_error(wall), place,
                     radio);
  });
}

// A counting sort.
void Coverage::sort_marks() {
  starts_.assign(window.size() + 1, 0);
  for (const Mark& mark : marks_) ++starts_[mark.cell + 1];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  shares_.resize(marks_.size());
  std::vector<std::uint32_t> next = starts_;
  for (const Mark& mark : marks_) shares_[next[mark.cell]++] = mark.share;
  marks_ = std::vector<Mark>();
}

}  // namespace firstpath
