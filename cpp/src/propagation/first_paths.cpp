// The first-arrival law over the routes that reach a cell: in order of length, each weighs its
// chance of being heard times the chance that none before it was.
#include <algorithm>
#include <cmath>
#include <cstring>

#include "propagation/cell_view.hpp"
#include "propagation/coverage.hpp"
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
// Only with heights. A path is lost this far below the strongest, 25 dB. And as no roof is flat, a
// diffracted one is only this often there.
constexpr double kDynamicRange = 0.0562, kAsMapped = 0.85;
// It is then not as long as the map has it: this often for its bend and for each of its walls, and
// more often the more its length hangs on a roof's height, by this for each unit of its lever.
constexpr double kAstray = 0.04, kAstrayByLever = 0.25;
constexpr int kLevers = 4;  // steps to a unit, in which a path's lever is tabulated

struct Candidate {
  std::uint32_t route;
  float lever;
  double chance, length;
  Point way;
  double rise;
  double weight;  // its strength, then its own chance while they are merged, then its weight
};

PathCell cell_without_paths(double background, double direct) {
  return {cells::shares_of(background, direct), {}};
}

class Tabulator {
 public:
  explicit Tabulator(const Coverage& coverage)
      : settings_(coverage.settings),
        coverage_(coverage),
        has_heights_(settings_.scene.has_heights()),
        covers_(coverage.routes().size()),
        numbers_(coverage.routes().size()) {
    table_.cells = {
        cell_without_paths(kOutOfReach, 0),
        cell_without_paths(kIndoorPrior * (kUnmapped + kUsualClutter), kIndoorPrior * kMissing),
        cell_without_paths(kUnmapped + kUsualClutter, kMissing)};
    list(coverage.routes()[0], 0);  // what an empty slot names
  }

  void add_out_of_reach() { table_.cell_numbers.push_back(0); }

  void add(Point centre, double z, bool is_indoors) {
    gather(centre, z);
    if (candidates_.empty()) return table_.cell_numbers.push_back(is_indoors ? 1 : 2);
    merge();
    const PathCell cell = weigh(is_indoors ? kIndoorPrior : 1);
    if (std::memcmp(&cell, &table_.cells.back(), sizeof cell) != 0) table_.cells.push_back(cell);
    table_.cell_numbers.push_back(static_cast<std::uint32_t>(table_.cells.size() - 1));
  }

  PathTable table() && { return std::move(table_); }

 private:
  void gather(Point centre, double z) {
    const auto shares = coverage_.in(table_.cell_numbers.size());
    for (const auto [route, cover] : shares) covers_[route] += cover;
    candidates_.clear();
    if (norm(centre) < 1.5 * coverage_.window.cell && z >= coverage_.surroundings.pedestal()) {
      covers_[0] = 1, consider(0, centre, z);  // here wedges are thinner than cells
    }
    for (const auto& share : shares) {
      if (covers_[share.route] > 0) consider(share.route, centre, z);
    }
    double threshold = coverage_.radio.threshold;
    for (std::size_t i = 0; has_heights_ && i < candidates_.size(); ++i) {
      const Candidate& each = candidates_[i];
      threshold = std::max(threshold, kDynamicRange * each.weight * each.chance * each.chance);
    }
    for (Candidate& each : candidates_) {
      each.weight = each.chance *= Radio::chance_heard(each.weight / threshold);
    }
    std::erase_if(candidates_, [](const Candidate& each) { return !(each.chance > kLeastWeight); });
  }

  void consider(std::uint32_t route, Point centre, double z) {
    const double cover = std::min(1.f, std::exchange(covers_[route], 0));
    const Reception path = coverage_.routes()[route].at(centre, z, coverage_.radio);
    // Routes run on a little into their walls, but where one beats the straight line it is none.
    const double straight = norm({norm(centre), z - coverage_.surroundings.anchor_z()});
    if (path.length < straight - 2 * coverage_.window.cell) return;
    candidates_.push_back({route, float(path.lever), cover, path.length, path.way, path.rise,
                           path.gain / path.length});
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
        if (dot(other->way, each->way) + other->rise * each->rise > kParallel) like = other;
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
    double none = 1, direct = 0, astray = 0;
    for (Candidate& each : candidates_) {
      const Route& route = coverage_.routes()[each.route];
      const bool is_doubtful = has_heights_ && route.is_diffracted();
      const double chance = kUnblocked * (is_doubtful ? kAsMapped : 1) * std::min(1.0, each.chance);
      each.weight = (1 - kUsualClutter) * none * chance;
      none *= 1 - chance;
      const double lost =
          is_doubtful * (kAstray * (1 + route.walls()) + kAstrayByLever * each.lever);
      astray += lost * each.weight, each.weight *= 1 - lost;
      if (each.route == 0) direct = std::exchange(each.weight, 0);
    }
    const auto last =
        candidates_.begin() + std::min<std::ptrdiff_t>(PathCell::kSlots, std::ssize(candidates_));
    std::partial_sort(candidates_.begin(), last, candidates_.end(),
                      [](const Candidate& a, const Candidate& b) { return a.weight > b.weight; });
    double background = kUsualClutter + kUnmapped * none + astray;
    PathCell cell{};
    int used = 0;
    for (const Candidate& each : candidates_) {
      const bool has_slot = used < PathCell::kSlots && each.weight > kLeastWeight;
      if (const std::uint32_t number = has_slot ? number_of(each) : 0) {
        cell.slots[used++] = cells::slot_of(each.weight, number);
      } else {
        background += each.weight;
      }
    }
    cell.shares = cells::shares_of(habitable * background, direct + habitable * kMissing * none);
    return cell;
  }

  /// Its place in the table; 0 if that is full.
  std::uint32_t number_of(const Candidate& path) {
    const int step = std::min(static_cast<int>(kLevers * path.lever + 0.5f), kLevers + 1);
    std::uint32_t& number = numbers_[path.route][step];
    if (number == 0 && table_.sources.size() < 1u << PathCell::kPathBits) {
      number = static_cast<std::uint32_t>(table_.sources.size());
      list(coverage_.routes()[path.route], double(step) / kLevers);
    }
    return number;
  }

  void list(const Route& route, double lever) {
    table_.sources.push_back(route.source(settings_.map_error, lever));
    table_.departures.push_back(route.departure());
    if (!has_heights_) return;
    const PathAxis axis = table_.axes.emplace_back(route.axis(coverage_.surroundings.anchor_z()));
    if (axis.is_edge > 0 || std::abs(axis.z) > 1e-6f) table_.sources.back().variance *= -1;
  }

  const PathSettings& settings_;
  const Coverage& coverage_;
  const bool has_heights_;
  std::vector<float> covers_;                                    // by route; zero between cells
  std::vector<std::array<std::uint32_t, kLevers + 2>> numbers_;  // by route and lever
  std::vector<Candidate> candidates_;
  PathTable table_;
};

}  // namespace

PathTable tabulate_paths(const PathSettings& settings, AnchorPlace anchor) {
  const CellWindow window = settings.window(anchor.plan);
  // A path that goes farther out cannot come back within reach.
  const double radius = (kLongestPath + 1) / 2 * settings.reach;
  const Surroundings surroundings(settings.scene, settings.lattice(), settings.essential(anchor),
                                  radius, settings.reach, settings.map_error);
  const Coverage coverage(settings, surroundings, window);

  const int side = window.side;
  // Off a little, so that on a wall or a line of symmetry it is not rounding that decides.
  const auto centre_of = [&](int i) {
    return window.centre(i % side, i / side) + Point{1e-5, 3e-6};
  };
  std::vector<double> roofs(window.area());
  for (int i = 0; i < side * side; ++i) {
    const bool is_needed = norm(centre_of(i)) < window.radius + 2 * window.cell;
    if (is_needed) roofs[i] = surroundings.buildings().roof_height(centre_of(i));
    if (i % 256 == 0) check_interrupt();
  }
  Tabulator tabulator(coverage);
  for (int layer = 0; layer < window.layers; ++layer) {
    for (int i = 0; i < side * side; ++i) {
      const Point centre = centre_of(i);
      if (norm(centre) > window.radius) {
        tabulator.add_out_of_reach();
      } else {  // indoors only if its neighbours are too, since the wall may be off
        const double roof =
            std::min({roofs[i], roofs[i - 1], roofs[i + 1], roofs[i - side], roofs[i + side]});
        tabulator.add(centre, window.height(layer), roof > std::max(window.height(layer, 1), 0.0));
      }
      if (i % 256 == 0) check_interrupt();
    }
  }
  PathTable table = std::move(tabulator).table();
  table.mount = surroundings.mount();
  return table;
}

}  // namespace firstpath
