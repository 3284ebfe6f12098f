#include <algorithm>
#include <stdexcept>

#include "firstpath/scene.hpp"
#include "scene/outlines.hpp"
#include "simulation/draws.hpp"
#include "support/checks.hpp"
#include "support/interrupt.hpp"

namespace firstpath {
namespace {

/// Where the centre of a square of this width can be, if the square is to touch the bounds.
Bounds within_reach(const Bounds& bounds, double width) {
  const double reach = width / std::numbers::sqrt2;
  return {bounds.xmin - reach, bounds.ymin - reach, bounds.xmax + reach, bounds.ymax + reach};
}

double area(const Bounds& box) { return (box.xmax - box.xmin) * (box.ymax - box.ymin); }

bool touches(const Square& square, const Bounds& box) {
  const Point a = {box.xmin, box.ymin}, b = {box.xmax, box.ymin};
  const Point c = {box.xmax, box.ymax}, d = {box.xmin, box.ymax};
  return boxes_meet({a, c}, {square.center, square.center}) || square.touches({a, b}) ||
         square.touches({b, c}) || square.touches({c, d}) || square.touches({d, a});
}

void check(const ModelMixture& city, const Bounds& bounds) {
  for (const double value : {bounds.xmin, bounds.ymin, bounds.xmax, bounds.ymax}) {
    require_coordinate("bounds", value);
  }
  const double extent = std::min(bounds.xmax - bounds.xmin, bounds.ymax - bounds.ymin);
  if (extent <= 0) {
    refuse("bounds", "be (xmin, ymin, xmax, ymax), with a positive width and height", extent);
  }
  for (const auto& [model, weight] : city.components()) {
    double squares = 0;
    for (const auto [width, share] : model.widths()) {
      squares += model.density() * share * area(within_reach(bounds, width));
    }
    if (4 * squares > kMaxWalls) {
      refuse("bounds", "hold at most 20 million walls on average", std::round(4 * squares));
    }
  }
}

}  // namespace

Scene sample_scene(const ModelMixture& city, const Bounds& bounds, std::uint64_t seed) {
  check(city, bounds);
  RandomStream random(seed, 0);
  Choice<const BooleanModel*> models;
  for (const auto& [model, weight] : city.components()) models.add(&model, weight);
  const BooleanModel& model = *models(random.uniform());
  const WallDirections directions(model.orientations());

  // The squares of each width are a Poisson process of their own, and so are their abscissae.
  std::vector<Point> vertices;
  for (const auto [width, share] : model.widths()) {
    const Bounds box = within_reach(bounds, width);
    const double mean = model.density() * share * area(box);
    for (double t = exponential(random); t < mean; t += exponential(random)) {
      const Point center = {std::lerp(box.xmin, box.xmax, t / mean),
                            std::lerp(box.ymin, box.ymax, random.uniform())};
      const Square square = {center, width / 2 * directions(random.uniform())};
      if (!touches(square, bounds)) continue;
      for (const Point corner : square.corners()) vertices.push_back(corner);
      if (vertices.size() % 4096 == 0) check_interrupt();
    }
  }
  return Scene(vertices, std::vector<std::size_t>(vertices.size() / 4, 4));
}

}  // namespace firstpath
