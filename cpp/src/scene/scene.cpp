#include "firstpath/scene.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>

#include "geometry/square.hpp"
#include "scene/multipath.hpp"
#include "scene/scene_parts.hpp"
#include "scene/sweep.hpp"
#include "support/checks.hpp"
#include "support/interrupt.hpp"
#include "support/parallel.hpp"

namespace firstpath {
namespace {

std::array<double, 2> coordinates(Point p) { return {p.x, p.y}; }
std::array<double, 3> coordinates(Point3 p) { return {p.x, p.y, p.z}; }

template <class Place>
bool has_nan(Place p) {
  return std::ranges::any_of(coordinates(p), [](double value) { return std::isnan(value); });
}

template <class Place>
void check_link(Place base, Place mobile) {
  for (const double value : coordinates(base)) require_coordinate("base", value);
  for (const double value : coordinates(mobile)) require_coordinate("mobile", value);
}

/// A NaN passes.
template <class Place>
void check_ends(std::string_view name, std::span<const Place> ends) {
  for (const Place p : ends) {
    for (const double value : coordinates(p)) {
      if (std::abs(value) > kMaxCoordinate) require_coordinate(name, value);
    }
  }
}

template <class Place>
void check_links(std::span<const Place> bases, std::span<const Place> mobiles, std::size_t count) {
  for (const std::size_t given : {bases.size(), mobiles.size()}) {
    if (given == count) continue;
    refuse("bases and mobiles", "have one entry for each result", static_cast<double>(given));
  }
  check_ends("base", bases);
  check_ends("mobile", mobiles);
}

void check_bounces(int bounces) {
  if (bounces < 1 || bounces > Scene::kMaxBounces) refuse("bounces", "be from 1 to 5", bounces);
}

void sort_by_arrival(std::vector<Path>& paths) {
  std::stable_sort(paths.begin(), paths.end(),
                   [](const Path& a, const Path& b) { return a.arrival.bias < b.arrival.bias; });
}

/// The path in space that looks like this from above. Both have the same s^2 - d^2.
Path lifted(Path path, Point3 base, Point3 mobile) {
  if (path.bounces == 0) return path;
  Arrival& arrival = path.arrival;
  const double fall = base.z - mobile.z, level = norm(plan_of(mobile) - plan_of(base));
  const double length = std::hypot(arrival.path_length, fall);
  path.elevation = std::atan2(fall, arrival.path_length);
  arrival.bias *= (arrival.path_length + level) / (length + std::hypot(level, fall));
  arrival.path_length = length;
  return path;
}

/// The box around all reflection points with at most this excess: they fill an ellipse.
Bounds ellipse_bounds(Point base, Point mobile, double excess) {
  const Point middle = 0.5 * (base + mobile), link = mobile - base;
  const double x = std::sqrt(excess + link.x * link.x) / 2;
  const double y = std::sqrt(excess + link.y * link.y) / 2;
  return {middle.x - x, middle.y - y, middle.x + x, middle.y + y};
}

/// Traces single bounces, for one link after another on one thread.
class Tracer {
 public:
  explicit Tracer(const WallGrid& grid) : grid_(grid), sweep_(grid) {}

  Arrival first(Point base, Point mobile) {
    if (has_nan(base) || has_nan(mobile)) return {.path_length = kNan, .bias = kNan};
    if (grid_.contains(base) || grid_.contains(mobile)) return {};
    const bool los = !grid_.blocks({base, mobile});
    std::optional<Reflection> best;
    search(base, mobile, [&](const Reflection& found) { return best.emplace(found).excess; });
    return best ? best->arrival(base, mobile, los) : Arrival{.los = los};
  }

  std::vector<Arrival> all(Point base, Point mobile) {
    if (grid_.contains(base) || grid_.contains(mobile)) return {};
    const bool los = !grid_.blocks({base, mobile});
    std::vector<Arrival> arrivals;
    search(base, mobile, [&](const Reflection& found) {
      const auto is_same = [&](const Arrival& other) {  // walls in line give one reflection twice
        return dot(other.point - found.point, other.point - found.point) < 1e-12;
      };
      if (std::none_of(arrivals.begin(), arrivals.end(), is_same)) {
        arrivals.push_back(found.arrival(base, mobile, los));
      }
      return kInf;
    });
    std::stable_sort(arrivals.begin(), arrivals.end(),
                     [](const Arrival& a, const Arrival& b) { return a.bias < b.bias; });
    return arrivals;
  }

 private:
  /// Hands visible reflections to `take`, which returns the excess that the next must stay below.
  template <class Take>
  void search(Point base, Point mobile, Take take) {
    if (grid_.outlines().size() == 0) return;
    Bounds region = grid_.outlines().bounds();
    double limit = kInf;
    std::array<WallId, 32> tried;  // a small hash table, which may forget
    tried.fill(~WallId{0});
    sweep_.look(base, region, [&](WallId id, const Segment& wall) {
      const Mirror mirror(wall.from, wall.to - wall.from, base, mobile);
      if (!mirror.reflects() || mirror.excess() >= limit) return;
      if (std::exchange(tried[id % tried.size()], id) == id) return;
      if (++candidates_ % 64 == 0) check_interrupt();
      if (!is_visible(mirror.point(), wall, base, mobile)) return;
      limit = take(Reflection{mirror.point(), mirror.excess()});
      const Bounds ellipse = ellipse_bounds(base, mobile, limit);
      region = {std::max(region.xmin, ellipse.xmin), std::max(region.ymin, ellipse.ymin),
                std::min(region.xmax, ellipse.xmax), std::min(region.ymax, ellipse.ymax)};
    });
  }

  bool is_visible(Point point, const Segment& mirror, Point base, Point mobile) const {
    const auto counts = [&](WallId id) { return stands_out(grid_.outlines().wall(id), mirror); };
    return !grid_.blocks({mobile, point}, counts) && !grid_.blocks({point, base}, counts);
  }

  const WallGrid& grid_;
  Sweep sweep_;
  unsigned candidates_ = 0;
};

}  // namespace

Scene::Scene(std::span<const Point> vertices, std::span<const std::size_t> sizes)
    : parts_(std::make_shared<SceneParts>(std::make_shared<WallGrid>(Outlines(vertices, sizes)))) {}

Scene::Scene(std::span<const Point> vertices, std::span<const std::size_t> sizes,
             std::span<const double> heights)
    : Scene(vertices, sizes) {
  if (heights.size() != size()) {
    refuse("heights", "have one entry for each polygon", static_cast<double>(heights.size()));
  }
  std::vector<Prism> prisms;
  for (const double height : heights) prisms.push_back({height});
  *this = with_buildings(*this, prisms);
}

Scene::Scene(std::shared_ptr<const SceneParts> parts) : parts_(std::move(parts)) {}

Scene with_buildings(const Scene& scene, const std::vector<Prism>& prisms,
                     std::span<const Point> vertices, std::span<const std::size_t> sizes) {
  const auto parts = std::make_shared<SceneParts>(scene.parts().polygons_);
  if (!sizes.empty() || !vertices.empty()) {
    parts->buildings_.get([&] { return Buildings(vertices, sizes, prisms); });
  } else if (!prisms.empty()) {
    for (const Prism& prism : prisms) {
      if (prism.rings != 1) refuse("a polygon", "have one ring", prism.rings);
    }
    parts->buildings_.get([&] { return Buildings(parts->polygons_, prisms); });
  }
  parts->is_plain_ = prisms.empty();
  return Scene(parts);
}

Scene Scene::from_squares(std::span<const Point> centers, std::span<const double> widths,
                          std::span<const double> orientations) {
  const std::size_t count = centers.size();
  for (const std::size_t given : {widths.size(), orientations.size()}) {
    if (given == count) continue;
    refuse("widths and orientations", "have one entry for each center", static_cast<double>(given));
  }
  if (count > kMaxWalls / 4) {
    refuse("centers", "number at most 5 million (20 million walls)", static_cast<double>(count));
  }
  std::vector<Point> vertices;
  vertices.reserve(4 * count);
  for (std::size_t i = 0; i < count; ++i) {
    require_coordinate("centers", centers[i].x);
    require_coordinate("centers", centers[i].y);
    require_width("widths", widths[i]);
    require_finite("orientations", orientations[i]);
    const auto corners = Square{centers[i], widths[i] / 2 * unit(orientations[i])}.corners();
    vertices.insert(vertices.end(), corners.begin(), corners.end());
  }
  return Scene(vertices, std::vector<std::size_t>(count, 4));
}

std::size_t Scene::size() const { return parts_->polygons().outlines().size(); }

std::span<const Point> Scene::polygon(std::size_t index) const {
  if (index >= size()) refuse("index", "be below the scene's size", static_cast<double>(index));
  return parts_->polygons().outlines().polygon(index);
}

Bounds Scene::bounds() const { return parts_->polygons().outlines().bounds(); }

bool Scene::contains(Point point) const { return parts_->polygons().contains(flushed(point)); }

bool Scene::has_heights() const { return !parts_->is_plain() && parts_->buildings().has_heights(); }

double Scene::roof_height(Point point) const {
  return has_nan(point) ? kNan : parts_->buildings().roof_height(flushed(point));
}

bool Scene::contains_3d(Point3 point) const {
  return parts_->buildings().contains(plan_of(point), point.z);
}

Arrival Scene::trace(Point base, Point mobile) const {
  Arrival arrival;
  trace({&base, 1}, {&mobile, 1}, {&arrival, 1}, 1);
  return arrival;
}

void Scene::trace(std::span<const Point> bases, std::span<const Point> mobiles,
                  std::span<Arrival> out, unsigned workers) const {
  check_links(bases, mobiles, out.size());
  const std::size_t batch =
      std::clamp<std::size_t>(100'000 / (parts_->polygons().crowding() + 1), 1, 256);
  parallel_for((out.size() + batch - 1) / batch, workers, [&](std::size_t task) {
    Tracer tracer(parts_->polygons());
    for (std::size_t i = task * batch; i < std::min(out.size(), (task + 1) * batch); ++i) {
      out[i] = tracer.first(flushed(bases[i]), flushed(mobiles[i]));
    }
  });
}

std::vector<Arrival> Scene::reflections(Point base, Point mobile) const {
  check_link(base, mobile);
  return Tracer(parts_->polygons()).all(flushed(base), flushed(mobile));
}

void Scene::shortest_paths(std::span<const Point> bases, std::span<const Point> mobiles,
                           int bounces, std::span<Path> out, unsigned workers) const {
  check_bounces(bounces);
  check_links(bases, mobiles, out.size());
  parallel_for(out.size(), workers, [&](std::size_t i) {
    const Point base = flushed(bases[i]), mobile = flushed(mobiles[i]);
    const Arrival single = Tracer(parts_->polygons()).first(base, mobile);
    out[i] = std::isfinite(single.path_length) ? Path{single, 1, 0} : Path{single};
    if (bounces == 1 || std::isnan(single.bias) || contains(base) || contains(mobile)) return;
    out[i] =
        MultipathTracer(parts_->polygons(), base, mobile, bounces).shortest(2, bounces, out[i]);
  });
}

std::vector<Path> Scene::paths(Point base, Point mobile, int bounces) const {
  check_bounces(bounces);
  std::vector<Path> found;
  for (const Arrival& single : reflections(base, mobile)) found.push_back({single, 1, 0});
  if (bounces == 1 || contains(base) || contains(mobile)) return found;
  MultipathTracer tracer(parts_->polygons(), flushed(base), flushed(mobile), bounces);
  for (const Path& path : tracer.all(2)) found.push_back(path);
  sort_by_arrival(found);
  return found;
}

void Scene::shortest_paths_3d(std::span<const Point3> bases, std::span<const Point3> mobiles,
                              int bounces, std::span<Path> out, unsigned workers) const {
  check_bounces(bounces);
  check_links(bases, mobiles, out.size());
  const Buildings& buildings = parts_->buildings();
  const auto shortest = [&](Point3 base, Point3 mobile) -> Path {
    if (has_nan(base) || has_nan(mobile)) return {{.path_length = kNan, .bias = kNan}};
    if (contains_3d(base) || contains_3d(mobile)) return {};
    MultipathTracer tracer(buildings, base, mobile, bounces);
    const Path single = tracer.shortest(1, 1, {{.los = tracer.has_los()}});  // it bounds the rest
    return lifted(bounces == 1 ? single : tracer.shortest(2, bounces, single), base, mobile);
  };
  parallel_for(out.size(), workers,
               [&](std::size_t i) { out[i] = shortest(bases[i], mobiles[i]); });
}

std::vector<Path> Scene::paths_3d(Point3 base, Point3 mobile, int bounces) const {
  check_bounces(bounces);
  check_link(base, mobile);
  if (contains_3d(base) || contains_3d(mobile)) return {};
  std::vector<Path> found = MultipathTracer(parts_->buildings(), base, mobile, bounces).all(1);
  for (Path& path : found) path = lifted(path, base, mobile);
  sort_by_arrival(found);
  return found;
}

}  // namespace firstpath
