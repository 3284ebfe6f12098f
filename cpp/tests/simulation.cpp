#include <algorithm>
#include <vector>

#include "check.hpp"
#include "simulation/poisson_squares.hpp"
#include "simulation/simulator.hpp"

using namespace firstpath;

namespace {

/// The direct draw of an obstacle, beside drawing squares anywhere until one is an obstacle.
void check_obstacles(const BooleanModel& model, double distance) {
  const Segment direct = {{-distance / 2, 0}, {distance / 2, 0}};
  const auto is_obstacle = [&](const Square& square) {
    return square.touches(direct) && !square.covers(direct.from) && !square.covers(direct.to);
  };
  const auto moments = [](const Square& s) {
    const Point c = s.center, twice = rotate(s.half, s.half);
    return std::array{c.x,
                      c.y,
                      c.x * c.x,
                      c.y * c.y,
                      c.x * c.y,
                      dot(s.half, s.half),
                      twice.x * twice.y,
                      twice.x * twice.x};
  };
  const Obstacles obstacles(model, {.distance = distance});
  const WallDirections directions(model.orientations());
  RandomStream random(1, 0);
  std::array<double, 8> sums{}, squares{};
  for (int i = 0; i < 20000; ++i) {
    const Square drawn = obstacles(random);
    CHECK(is_obstacle(drawn));
    Square found;
    do {
      const double width = model.widths()[random.uniform() < 0.5].value;
      found = {{(distance + 60) * (random.uniform() - 0.5), 60 * (random.uniform() - 0.5)},
               width / 2 * directions(random.uniform())};
    } while (!is_obstacle(found));
    for (std::size_t k = 0; k < sums.size(); ++k) {
      const double difference = moments(drawn)[k] - moments(found)[k];
      sums[k] += difference;
      squares[k] += difference * difference;
    }
  }
  for (std::size_t k = 0; k < sums.size(); ++k) CHECK_NEAR(sums[k], 0, 4 * std::sqrt(squares[k]));
}

/// A ray's walk through the cells, beside testing every square.
void check_walk(const BooleanModel& model) {
  const auto layers = layers_of(model);
  const WallDirections directions(model.orientations());
  PoissonSquares squares;
  squares.reset(layers, directions, 3);
  std::vector<MarkedSquare> all;
  squares.collect(500, all);
  RandomStream random(2, 0);
  const auto anywhere = [&] { return 800 * Point{random.uniform() - 0.5, random.uniform() - 0.5}; };
  for (int i = 0; i < 2000; ++i) {
    const Segment ray = {anywhere(), anywhere()};
    std::vector<double> met;  // marks, which tell squares apart
    squares.find_touching(ray, [&](const MarkedSquare& square) {
      met.push_back(square.mark);
      return false;
    });
    CHECK(std::ranges::all_of(all, [&](const MarkedSquare& square) {
      return square.touches(ray) == (std::ranges::count(met, square.mark) > 0);
    }));
  }
}

}  // namespace

int main() {
  check_walk(BooleanModel(300, {5, 40, 60}));
  for (const double distance : {15, 100}) {
    check_obstacles(BooleanModel(100, {10, 40}), distance);
    check_obstacles(BooleanModel(100, {10, 40}, std::vector<double>{0, 20, 55}), distance);
  }

  const LinkSettings link = {.distance = 100, .blocking = Blocking::correlated};
  const Simulator simulator(BooleanModel(100, {3, 40}), link, 7, 4000);
  std::vector<Arrival> whole(4000), part(1000);
  simulator.run(0, whole, 4);
  simulator.run(3000, part, 1);
  CHECK(std::equal(part.begin(), part.end(), whole.begin() + 3000,
                   [](auto a, auto b) { return a.bias == b.bias && a.los == b.los; }));
  return check::status();
}
