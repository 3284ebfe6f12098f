#include "scene/buildings.hpp"

#include <algorithm>
#include <functional>
#include <set>
#include <string>
#include <utility>

#include "scene/height_guess.hpp"
#include "support/checks.hpp"
#include "support/interrupt.hpp"

namespace firstpath {
namespace {

void check_prisms(std::span<const Prism> prisms, std::size_t rings) {
  std::size_t total = 0;
  for (std::size_t i = 0; i < prisms.size(); ++i) {
    const double height = prisms[i].height;
    if (height <= 0 || (height > kMaxCoordinate && height < kInf)) {
      refuse("heights[" + std::to_string(i) + "]",
             "be above 0 and at most 1e9 m, inf for endless walls, or NaN if unknown", height);
    }
    if (prisms[i].rings == 0) refuse("a building", "have at least one ring", 0);
    total += prisms[i].rings;
  }
  if (total != rings) {
    refuse("the buildings", "have " + std::to_string(rings) + " rings in all",
           static_cast<double>(total));
  }
}

std::shared_ptr<const WallGrid> grid_of(Outlines rings, std::span<const Prism> prisms) {
  check_prisms(prisms, rings.size());
  std::size_t first = 0;
  for (const Prism& prism : prisms) {
    for (std::size_t k = 1; k < prism.rings; ++k) rings.reverse(first + k);
    first += prism.rings;
  }
  return std::make_shared<WallGrid>(std::move(rings), WallGrid::Trust::as_given);
}

}  // namespace

Buildings::Buildings(std::span<const Point> vertices, std::span<const std::size_t> sizes,
                     const std::vector<Prism>& prisms)
    : Buildings(grid_of(Outlines(vertices, sizes, "rings"), prisms), prisms) {}

Buildings::Buildings(std::shared_ptr<const WallGrid> grid, std::vector<Prism> prisms)
    : grid_(std::move(grid)), prisms_(std::move(prisms)) {
  check_prisms(prisms_, rings().size());
  std::uint32_t ring = 0;
  for (std::uint32_t building = 0; building < prisms_.size(); ++building) {
    Extent& extent = extents_.emplace_back(Extent{ring, 0});
    for (; ring < extent.first_ring + prisms_[building].rings; ++ring) {
      const auto corners = rings().polygon(ring);
      owners_.insert(owners_.end(), corners.size() + 1, building);
      const Point right = grid_->to_cells(*std::max_element(
          corners.begin(), corners.end(), [](Point a, Point b) { return a.x < b.x; }));
      extent.last_column = std::max(extent.last_column, grid_->columns().at(right.x));
    }
    has_heights_ |= std::isfinite(prisms_[building].height);
  }
  guess_heights(rings(), prisms_);
  find_covers();
}

// Along the middle of each row, leftwards. Where a building has no wall in a cell, the walls that
// were passed give its winding number about all of that cell.
void Buildings::find_covers() {
  covers_.resize(grid_->cell_count());
  std::vector<int> windings(prisms_.size());
  std::set<std::pair<double, std::uint32_t>, std::greater<>> inside;
  for (int row = 0; row <= grid_->rows().last; ++row) {
    const double y = grid_->middle(0, row).y;
    std::span<const WallId> counted;
    for (int column = grid_->columns().last; column >= 0; --column) {
      const auto walls = grid_->walls_in(column, row);
      for (const WallId id : walls) {
        const int rise = rise_through(rings().wall(id), y);
        if (rise == 0 || std::binary_search(counted.begin(), counted.end(), id)) continue;
        if ((windings[owner(id)] += rise) > 0) {
          inside.emplace(top(id), owner(id));
        } else {
          inside.erase({top(id), owner(id)});
        }
      }
      counted = walls;
      for (const auto& [height, building] : inside) {
        if (!walls_of(building, column, row).empty()) continue;
        covers_[grid_->index(column, row)] = height;
        break;
      }
      if (column % 4096 == 0) check_interrupt();
    }
  }
}

std::span<const WallId> Buildings::walls_of(std::uint32_t building, int column, int row) const {
  const auto walls = grid_->walls_in(column, row);
  const auto first = std::partition_point(walls.begin(), walls.end(),
                                          [&](WallId id) { return owner(id) < building; });
  return {first, std::find_if(first, walls.end(), [&](WallId id) { return owner(id) > building; })};
}

bool Buildings::covers(std::uint32_t building, Point p, int column, int row) const {
  for (const WallId id : walls_of(building, column, row)) {
    if (touches(rings().wall(id), {p, p})) return true;
  }
  int winding = 0;
  for (std::span<const WallId> counted; column <= extents_[building].last_column; ++column) {
    const auto walls = walls_of(building, column, row);
    winding += rings().winding(p, walls, std::exchange(counted, walls));
  }
  return winding > 0;
}

double Buildings::roof_height(Point p) const {
  if (!is_within(p, rings().bounds())) return 0;
  const Point cell = grid_->to_cells(p);
  const int column = grid_->columns().at(cell.x), row = grid_->rows().at(cell.y);
  double roof = covers_[grid_->index(column, row)];
  std::uint32_t tried = ~std::uint32_t{0};
  for (const WallId id : grid_->walls_in(column, row)) {
    if (std::exchange(tried, owner(id)) == owner(id) || top(id) <= roof) continue;
    if (covers(owner(id), p, column, row)) roof = top(id);
  }
  return roof;
}

}  // namespace firstpath
