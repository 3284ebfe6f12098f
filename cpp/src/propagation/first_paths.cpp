// The first-arrival law over the routes that reach a cell: in order of length, each weighs its
// chance of being heard times the chance that none before it was.
#include <algorithm>
#include <cmath>
#include <cstring>

#include "propagation/cell_view.hpp"
#include "propagation/path_table.hpp"
#include "support/interrupt.hpp"

namespace firstpath {
namespace {

constexpr double kUnblocked = 0.95;    // the chance that no bus or tree stops a path of the map
constexpr double kUnmapped = 0.05;     // that a path the map lacks is heard, if none of its own is
constexpr double kMissing = 0.005;     // that what hides the anchor on the map is not there
constexpr double kIndoorPrior = 0.1;   // what is left of those two and of clutter inside a building
constexpr double kParallel = 0.99;     // the cosine between paths that are alike
constexpr double kOutOfReach = 1e-3;   // the background's weight there
constexpr double kLeastWeight = 1e-3;  // of a path that is worth a slot

struct Candidate {
  std::uint32_t route;
  double chance, length;
  Point direction;
  double weight = 0;  // its own chance while they are merged, then its weight
};

PathCell cell_without_paths(double background, double direct) {
  return {cells::shares_of(background, direct), {}};
}

class Tabulator {
 public:
  Tabulator(const PathSettings& settings, const Coverage& coverage, double cell)
      : settings_(settings),
        radio_(settings.radio()),
        coverage_(coverage),
        cell_(cell),
        covers_(coverage.routes().size()),
        numbers_(coverage.routes().size()) {
    table_.cells = {
        cell_without_paths(kOutOfReach, 0),
        cell_without_paths(kIndoorPrior * (kUnmapped + kUsualClutter), kIndoorPrior * kMissing),
        cell_without_paths(kUnmapped + kUsualClutter, kMissing)};
    table_.sources = {{0, 0, 0, 0}};  // what an empty slot names
    table_.departures = {{1, 0, 1}};
  }

  void add_out_of_reach() { table_.cell_numbers.push_back(0); }

  void add(Point centre, bool is_indoors) {
    gather(centre);
    if (candidates_.empty()) return table_.cell_numbers.push_back(is_indoors ? 1 : 2);
    merge();
    const PathCell cell = weigh(is_indoors ? kIndoorPrior : 1);
    if (std::memcmp(&cell, &table_.cells.back(), sizeof cell) != 0) table_.cells.push_back(cell);
    table_.cell_numbers.push_back(static_cast<std::uint32_t>(table_.cells.size() - 1));
  }

  PathTable table() && { return std::move(table_); }

 private:
  void gather(Point centre) {
    const auto shares = coverage_.in(table_.cell_numbers.size());
    for (const auto [route, cover] : shares) covers_[route] += cover;
    candidates_.clear();
    const bool is_at_anchor = norm(centre) < 1.5 * cell_;  // where wedges are thinner than cells
    if (is_at_anchor) covers_[0] = 1, consider(0, centre);
    for (const auto& share : shares) {
      if (covers_[share.route] > 0) consider(share.route, centre);
    }
  }

  void consider(std::uint32_t number, Point centre) {
    const Route& route = coverage_.routes()[number];
    const double cover = std::min(1.f, std::exchange(covers_[number], 0));
    const double leg = std::max(norm(centre - route.source()), 1e-6), length = route.offset() + leg;
    const Point direction = 1 / leg * (centre - route.source());
    const double chance = cover * radio_.chance_heard(route.gain(direction, leg, radio_), length);
    if (chance > kLeastWeight) candidates_.push_back({number, chance, length, direction, chance});
  }

  /// Paths that are alike are one: the panels of a facade, or a path and its own bend into a
  /// shadow. They reach different parts of the cell or different copies, so their chances add.
  void merge() {
    // The direct path is first, even if the map has an anchor behind a wall that reflects it.
    std::ranges::sort(candidates_, {}, [](const Candidate& each) {
      return std::pair(each.route == 0 ? 0 : each.length, each.route);
    });
    const double alike = 0.2 + 0.6 * settings_.map_error;
    auto kept = candidates_.begin();
    for (auto each = kept; each != candidates_.end(); ++each) {
      auto like = kept;
      for (auto other = kept; other != candidates_.begin() && like == kept;) {
        if ((--other)->length < each->length - alike) break;
        if (dot(other->direction, each->direction) > kParallel) like = other;
      }
      if (like == kept) {
        *kept++ = *each;
        continue;
      }
      const double chance = like->chance + each->chance;
      if (each->weight > like->weight && like->route != 0) *like = *each;
      like->chance = chance;
    }
    candidates_.erase(kept, candidates_.end());
  }

  PathCell weigh(double habitable) {
    double none = 1, direct = 0;
    for (Candidate& each : candidates_) {
      const double chance = kUnblocked * std::min(1.0, each.chance);
      each.weight = (1 - kUsualClutter) * none * chance;
      none *= 1 - chance;
      if (each.route == 0) direct = std::exchange(each.weight, 0);
    }
    const auto last =
        candidates_.begin() + std::min<std::ptrdiff_t>(PathCell::kSlots, std::ssize(candidates_));
    std::partial_sort(candidates_.begin(), last, candidates_.end(),
                      [](const Candidate& a, const Candidate& b) { return a.weight > b.weight; });
    double background = kUsualClutter + kUnmapped * none;
    PathCell cell{};
    int used = 0;
    for (const Candidate& each : candidates_) {
      const bool has_slot = used < PathCell::kSlots && each.weight > kLeastWeight;
      if (const std::uint32_t number = has_slot ? number_of(each.route) : 0) {
        cell.slots[used++] = cells::slot_of(each.weight, number);
      } else {
        background += each.weight;
      }
    }
    cell.shares = cells::shares_of(habitable * background, direct + habitable * kMissing * none);
    return cell;
  }

  /// Its place in the table; 0 if that is full.
  std::uint32_t number_of(std::uint32_t index) {
    if (numbers_[index] == 0 && table_.sources.size() < 1u << PathCell::kPathBits) {
      const Route& route = coverage_.routes()[index];
      numbers_[index] = static_cast<std::uint32_t>(table_.sources.size());
      table_.sources.push_back({float(route.source().x), float(route.source().y),
                                float(route.offset()), float(route.variance(settings_.map_error))});
      table_.departures.push_back(route.departure());
    }
    return numbers_[index];
  }

  const PathSettings& settings_;
  Radio radio_;
  const Coverage& coverage_;
  double cell_;
  std::vector<float> covers_;           // by route; zero between cells
  std::vector<std::uint32_t> numbers_;  // by route
  std::vector<Candidate> candidates_;
  PathTable table_;
};

}  // namespace

PathTable tabulate_paths(const PathSettings& settings, AnchorPlace place) {
  const Point anchor = place.plan;
  const CellWindow window = settings.window(anchor);
  // A path that goes farther out cannot come back within reach.
  const double radius = (kLongestPath + 1) / 2 * settings.reach;
  const Surroundings surroundings(settings.scene, settings.lattice(), anchor, radius,
                                  settings.reach, settings.map_error);
  const Coverage coverage(surroundings, window, settings.radio(), settings.reach, settings.bounces,
                          settings.map_error);

  const int side = window.side;
  // Off a little, so that on a wall or a line of symmetry it is not rounding that decides.
  const auto centre_of = [&](int i) {
    return window.centre(i % side, i / side) + Point{1e-5, 3e-6};
  };
  std::vector<char> is_inside(std::size_t(side) * side);
  for (int i = 0; i < side * side; ++i) {
    is_inside[i] = surroundings.buildings().contains(centre_of(i));
    if (i % 256 == 0) check_interrupt();
  }
  Tabulator tabulator(settings, coverage, window.cell);
  for (int i = 0; i < side * side; ++i) {
    const Point centre = centre_of(i);
    if (norm(centre) > window.radius) {
      tabulator.add_out_of_reach();
    } else {  // indoors only if its neighbours are too, since the wall may be off
      tabulator.add(centre, is_inside[i] && is_inside[i - 1] && is_inside[i + 1] &&
                                is_inside[i - side] && is_inside[i + side]);
    }
    if (i % 256 == 0) check_interrupt();
  }
  PathTable table = std::move(tabulator).table();
  table.mount = surroundings.mount();
  return table;
}

}  // namespace firstpath
