#include "firstpath/scene.hpp"

#include <stdexcept>
#include <vector>

#include "check.hpp"
#include "numerics/random.hpp"

using namespace firstpath;

int main() {
  const std::vector<Point> vertices = {{-10, 4}, {10, 4}, {10, 6}, {-10, 6}};
  const Scene wall(vertices, std::vector<std::size_t>{4});
  const Arrival arrival = wall.trace({-3, 0}, {3, 0});
  CHECK(arrival.los);
  CHECK_NEAR(arrival.path_length, 10, 1e-14);
  CHECK(wall.contains({10, 5}) && !wall.contains({10.001, 5}));
  CHECK_NEAR(wall.trace({0, -1e9}, {0, -1e9}).bias, 2e9 + 8, 1e-6);
  CHECK_THROWS(std::invalid_argument, Scene(vertices, std::vector<std::size_t>{3}));
  CHECK_THROWS(std::invalid_argument, Scene(vertices, std::vector<std::size_t>{5}));
  CHECK(Scene({}, {}).trace({0, 0}, {1, 0}).los);

  // The search starts from the base, yet a path is the same in both directions, on any thread.
  const Scene city = sample_scene(BooleanModel(400, {5, 30}), {0, 0, 1500, 1500}, 1);
  RandomStream random(2, 0);
  std::vector<Point> bases, mobiles;
  for (int i = 0; i < 5000; ++i) {
    bases.push_back({1900 * random.uniform() - 200, 1900 * random.uniform() - 200});
    mobiles.push_back(bases.back() + 200 * Point{random.uniform() - 0.5, random.uniform() - 0.5});
  }
  std::vector<Arrival> arrivals(bases.size());
  city.trace(bases, mobiles, arrivals, 4);
  for (std::size_t i = 0; i < bases.size(); ++i) {
    const auto back = city.reflections(mobiles[i], bases[i]);
    CHECK_NEAR(arrivals[i].bias, back.empty() ? Arrival{}.bias : back.front().bias, 1e-9);
  }
  return check::status();
}
