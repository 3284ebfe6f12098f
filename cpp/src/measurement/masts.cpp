#include "measurement/masts.hpp"

#include <algorithm>
#include <cmath>

namespace firstpath {

std::vector<std::size_t> masts_of(std::span<const Point3> anchors) {
  constexpr double kSamePlace = 0.01;  // metres
  std::vector<std::size_t> masts;
  for (const Point3& a : anchors) {
    const auto before = anchors.first(masts.size());
    const auto first = std::ranges::find_if(before, [&](const Point3& b) {
      return std::abs(a.x - b.x) < kSamePlace && std::abs(a.y - b.y) < kSamePlace &&
             std::abs(a.z - b.z) < kSamePlace;
    });
    masts.push_back(first == before.end() ? masts.size() : masts[first - before.begin()]);
  }
  return masts;
}

}  // namespace firstpath
