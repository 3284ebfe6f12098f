// Which routes reach which cells around an anchor.
#pragma once

#include <unordered_map>
#include <vector>

#include "propagation/route.hpp"
#include "propagation/surroundings.hpp"
#include "scene/beam_walker.hpp"

namespace firstpath {

/// Paths are followed up to this many times the reach.
inline constexpr double kLongestPath = 2.5;

/// The cells of a Raster, in the anchor's frame.
struct CellWindow {
  Point anchor;  ///< in cells from the window's corner
  double cell;
  int side;
  double radius;  ///< cells whose centres are farther are out of reach

  Point centre(int column, int row) const {
    return cell * (Point{column + 0.5, row + 0.5} - anchor);
  }
};

/// Routes by number, with the direct one first. Their geometry is the map's own, and their cover is
/// the mean over its bent copies.
class Coverage {
 public:
  struct Share {
    std::uint32_t route;
    float cover;
  };

  Coverage(const Surroundings& surroundings, const CellWindow& window, const Radio& radio,
           double reach, int bounces, double map_error);

  const std::vector<Route>& routes() const { return routes_; }
  /// A route comes once for each wedge of it that meets the cell.
  std::span<const Share> in(std::size_t cell) const {
    return {shares_.data() + starts_[cell], shares_.data() + starts_[cell + 1]};
  }

 private:
  /// A beam on its way.
  struct Front {
    Beam beam;
    std::uint32_t route;
    double bend;  // the least by which its corner turned it
  };
  struct Mark {
    std::uint32_t cell;
    Share share;
  };

  void follow(const Front& front, int bounces, const WallGrid& grid, BeamWalker& walker);
  double range_of(const Front& front) const;
  std::uint32_t extended(std::uint32_t route, WallId wall, bool is_corner);
  void paint(const Front& front, const Wedge& wedge, double range);
  void sort_marks();

  const Outlines& walls_;
  CellWindow window_;
  Radio radio_;
  double reach_, blur_;
  float weight_;
  std::vector<Route> routes_ = {Route()};
  std::unordered_map<std::uint64_t, std::uint32_t> extensions_;
  std::vector<Mark> marks_;
  std::vector<Share> shares_;
  std::vector<std::uint32_t> starts_;
};

}  // namespace firstpath
