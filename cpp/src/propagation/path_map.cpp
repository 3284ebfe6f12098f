#include "propagation/path_map.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>

#include "support/checks.hpp"
#include "support/parallel.hpp"

namespace firstpath {

void require_room(double bytes) {
  if (bytes <= 8e9) return;
  refuse("the tables", "take at most 8 GB: give each district a localizer, or shorten the reach",
         std::round(bytes / 1e8) / 10);
}

PathMap::PathMap(PathSettings settings, std::vector<AnchorPlace> anchors,
                 std::vector<PathTable> traced, const PathMap* other, unsigned workers)
    : settings_(std::move(settings)), anchors_(std::move(anchors)), tables_(anchors_.size()) {
  for (AnchorPlace& anchor : anchors_) anchor = settings_.essential(anchor);
  const auto first_at = [&](std::size_t i) -> std::size_t {
    return std::ranges::find(anchors_, anchors_[i]) - anchors_.begin();
  };
  std::atomic<std::size_t> bytes = 0;
  parallel_for(size(), workers, [&](std::size_t i) {
    if (first_at(i) < i || (other && (tables_[i] = other->find(settings_, anchors_[i])))) return;
    PathTable table =
        traced.size() == size() ? std::move(traced[i]) : tabulate_paths(settings_, anchors_[i]);
    require_room(double(bytes += table.bytes()));
    tables_[i] = std::make_shared<const IndexedPaths>(std::move(table), settings_, anchors_[i]);
  });
  for (std::size_t i = 0; i < size(); ++i) tables_[i] = tables_[first_at(i)];
}

std::shared_ptr<const IndexedPaths> PathMap::find(const PathSettings& settings,
                                                  AnchorPlace anchor) const {
  const auto found = std::ranges::find(anchors_, settings.essential(anchor));
  if (found == anchors_.end() || !(settings == settings_)) return {};
  return tables_[found - anchors_.begin()];
}

}  // namespace firstpath
