#include "firstpath/scene.hpp"

#include <cmath>
#include <stdexcept>
#include <string>
#include <vector>

#include "check.hpp"
#include "numerics/random.hpp"
#include "scene/scene_bytes.hpp"
#include "scene/scene_parts.hpp"

using namespace firstpath;

namespace {

std::string bytes_of(const Scene& scene) {
  ByteWriter out;
  put_scene(out, scene);
  return std::move(out).sealed();
}

Scene scene_from(const std::string& bytes) {
  ByteReader in(bytes, "damaged");
  const Scene scene = take_scene(in);
  in.require(in.is_done());
  return scene;
}

void heights(const std::vector<Point>& vertices) {
  const std::vector<std::size_t> sizes{4};
  const Scene wall(vertices, sizes, std::vector{12.0});
  CHECK(wall.has_heights() && wall.contains_3d({0, 5, 12}) && !wall.contains_3d({0, 5, 12.1}));
  const auto paths = wall.paths_3d({-3, 0, 24}, {3, 0, 0}, 2);
  CHECK(paths.size() == 1);
  CHECK_NEAR(paths.at(0).arrival.path_length, 26, 1e-14);
  CHECK_NEAR(paths.at(0).elevation, std::atan2(24, 10), 1e-14);
  Path above;
  wall.shortest_paths_3d(std::vector<Point3>{{-3, 0, 24}}, std::vector<Point3>{{3, 0, 1}}, 1,
                         {&above, 1});
  CHECK(above.arrival.los && above.bounces == 0 && std::isnan(above.elevation));
  CHECK_THROWS(std::invalid_argument, Scene(vertices, sizes, std::vector{1.0, 2.0}));

  // A building with a courtyard, and one whose height is guessed.
  const std::vector<Point> rings = {{0, 0}, {9, 0}, {0, 9},  {1, 1}, {4, 1},
                                    {1, 4}, {9, 0}, {20, 0}, {20, 9}};
  const Scene yard = with_buildings(wall, {{7, 2}, {kNan}}, rings, std::vector<std::size_t>(3, 3));
  const std::string bytes = bytes_of(yard);
  const Scene read = scene_from(bytes);
  CHECK(read.roof_height({2, 2}) == 0 && read.roof_height({19, 1}) == 7 && read.contains({0, 5}));
  CHECK(read.parts().buildings().prisms()[1].is_guessed && bytes_of(read) == bytes);
  CHECK(scene_from(bytes_of(wall)).roof_height({0, 5}) == 12);
  CHECK(scene_from(bytes_of(Scene(vertices, sizes))).parts().is_plain());

  // Damage that the checksum does not show is refused, or leaves a scene that can be traced.
  std::size_t refused = 0;
  for (std::size_t at = 0; at < bytes.size() - 8; ++at) {
    ByteWriter out;
    for (std::size_t i = 0; i < bytes.size() - 8; ++i)
      out.put(char(i == at ? ~bytes[i] : bytes[i]));
    try {
      scene_from(std::move(out).sealed()).paths_3d({2, 2, 1}, {2, 1.5, 9}, 2);
    } catch (const std::invalid_argument&) {
      ++refused;
    }
  }
  CHECK(refused >= 5 * 8);  // every byte of an array's length
}

}  // namespace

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
  heights(vertices);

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
