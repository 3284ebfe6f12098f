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

bool has_nan(Point p) { return std::isnan(p.x) || std::isnan(p.y); }

/// A NaN passes.
void check_ends(std::string_view name, std::span<const Point> ends) {
  for (const Point p : ends) {
    for (const double value : {p.x, p.y}) {
      if (std::abs(value) > kMaxCoordinate) require_coordinate(name, value);
    }
  }
}

void check_links(std::span<const Point> bases, std::span<const Point> mobiles, std::size_t count) {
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
    const auto counts = [&](const Segment& wall) { return stands_out(wall, mirror); };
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
  return parts_->buildings().contains(flushed({point.x, point.y}), point.z);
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
  for (const double value : {base.x, base.y}) require_coordinate("base", value);
  for (const double value : {mobile.x, mobile.y}) require_coordinate("mobile", value);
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
    out[i] = MultipathTracer(parts_->polygons(), bounces).shortest(base, mobile, out[i]);
  });
}

std::vector<Path> Scene::paths(Point base, Point mobile, int bounces) const {
  check_bounces(bounces);
  std::vector<Path> found;
  for (const Arrival& single : reflections(base, mobile)) found.push_back({single, 1, 0});
  if (bounces == 1 || contains(base) || contains(mobile)) return found;
  base = flushed(base), mobile = flushed(mobile);
  const bool los = !parts_->polygons().blocks({base, mobile});
  for (const Path& path : MultipathTracer(parts_->polygons(), bounces).all(base, mobile, los)) {
    found.push_back(path);
  }
  std::stable_sort(found.begin(), found.end(),
                   [](const Path& a, const Path& b) { return a.arrival.bias < b.arrival.bias; });
  return found;
}

}  // namespace firstpath
