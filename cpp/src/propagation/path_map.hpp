// The paths that reach each place from each anchor: costly to trace, and then fixed.
#pragma once

#include <memory>
#include <span>

#include "propagation/path_table.hpp"

namespace firstpath {

/// Throws if tables of this size are past the budget.
void require_room(double bytes);

/// Cheap to copy. Anchors at one place share their table, and so do maps that are made from
/// another.
class PathMap {
 public:
  /// Takes each table from `traced`, if that has one for each anchor, or else from `other`, and
  /// traces the rest.
  PathMap(PathSettings settings, std::vector<AnchorPlace> anchors, std::vector<PathTable> traced,
          const PathMap* other, unsigned workers);

  const PathSettings& settings() const { return settings_; }
  std::size_t size() const { return tables_.size(); }
  const IndexedPaths& operator[](std::size_t anchor) const { return *tables_[anchor]; }
  /// The table of an anchor at this place, if it has one that was traced with these settings.
  std::shared_ptr<const IndexedPaths> find(const PathSettings& settings, AnchorPlace anchor) const;

 private:
  PathSettings settings_;
  std::vector<AnchorPlace> anchors_;
  std::vector<std::shared_ptr<const IndexedPaths>> tables_;
};

}  // namespace firstpath
