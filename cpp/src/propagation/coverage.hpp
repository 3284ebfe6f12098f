// Which routes reach which cells around an anchor.
#pragma once

#include <unordered_map>
#include <vector>

#include "propagation/route.hpp"
#include "propagation/settings.hpp"

namespace firstpath {

/// Routes by number, with the direct one first. Their geometry is the map's own, and their cover is
/// the mean over its bent copies. A tracer marks the cells, and then they are sorted and read.
class Coverage {
 public:
  struct Share {
    std::uint32_t route;
    float cover;
  };
  /// In cells: less cover is not marked, nor is it followed.
  static constexpr double kThinnest = 0.02;

  Coverage(const PathSettings& settings, const Surroundings& surroundings,
           const CellWindow& window);

  const std::vector<Route>& routes() const { return routes_; }
  /// A route may come more than once.
  std::span<const Share> in(std::size_t cell) const {
    return {shares_.data() + starts_[cell], shares_.data() + starts_[cell + 1]};
  }

  // For the tracers. Each of these three gives the number of a route with one more event.
  std::uint32_t reflected(std::uint32_t route, WallId wall);
  /// The corner is the start of `wall`.
  std::uint32_t round(std::uint32_t route, WallId wall, double z);
  std::uint32_t over(std::uint32_t route, WallId wall, Point place);
  void mark(std::size_t cell, Share share) { marks_.push_back({std::uint32_t(cell), share}); }
  /// Whether it has passed about a gigabyte.
  bool is_full() const { return marks_.size() > 40'000'000 || routes_.size() > 2'000'000; }

  const PathSettings& settings;
  const Surroundings& surroundings;
  const CellWindow window;
  const Radio radio;
  const double blur;  ///< in cells: half the stretch about its centre that a cell's cover is of

 private:
  struct Mark {
    std::uint32_t cell;
    Share share;
  };

  template <class Make>
  std::uint32_t extended(std::uint32_t route, WallId wall, std::uint32_t kind, Make make);
  void sort_marks();

  std::vector<Route> routes_;
  std::unordered_map<std::uint64_t, std::uint32_t> extensions_;
  std::vector<Mark> marks_;
  std::vector<Share> shares_;
  std::vector<std::uint32_t> starts_;
};

/// Among endless walls, by beams that the walls clip exactly.
void cover_by_beams(Coverage& coverage);
/// Among buildings with heights, by fans of rays in vertical planes.
void cover_by_fans(Coverage& coverage);

}  // namespace firstpath
