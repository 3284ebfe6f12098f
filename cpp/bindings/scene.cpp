#include "firstpath/scene.hpp"

#include <algorithm>

#include "common.hpp"

namespace firstpath::bindings {
namespace {

using Sizes = py::array_t<std::size_t, py::array::c_style>;

/// An array of shape (..., 2).
std::span<const Point> points(const Array& array) {
  return {reinterpret_cast<const Point*>(array.data()), static_cast<std::size_t>(array.size()) / 2};
}

Scene from_outlines(const Array& vertices, const Sizes& sizes) {
  const Released released;
  return Scene(points(vertices), {sizes.data(), static_cast<std::size_t>(sizes.size())});
}

/// The inverse of `from_outlines`.
py::tuple outlines(const Scene& scene) {
  Sizes sizes(scene.size());
  std::size_t total = 0;
  for (std::size_t i = 0; i < scene.size(); ++i) {
    total += sizes.mutable_at(i) = scene.polygon(i).size();
  }
  Array vertices({total, std::size_t{2}});
  auto* next = reinterpret_cast<Point*>(vertices.mutable_data());
  for (std::size_t i = 0; i < scene.size(); ++i) {
    const auto polygon = scene.polygon(i);
    next = std::copy(polygon.begin(), polygon.end(), next);
  }
  return py::make_tuple(vertices, sizes);
}

py::array_t<bool> contains(const Scene& scene, const Array& array) {
  const auto queries = points(array);
  py::array_t<bool> result(queries.size());
  bool* out = result.mutable_data();
  {
    const Released released;
    for (std::size_t i = 0; i < queries.size(); ++i) {
      out[i] = scene.contains(queries[i]);
      if (i % 64 == 0) check_interrupt();
    }
  }
  return result;
}

ArrivalArray trace(const Scene& scene, const Array& bases, const Array& mobiles, unsigned workers) {
  ArrivalArray result(bases.size() / 2);
  const auto out = writable(result);
  {
    const Released released;
    scene.trace(points(bases), points(mobiles), out, workers);
  }
  return result;
}

using PathArray = py::array_t<Path, py::array::c_style>;

PathArray shortest_paths(const Scene& scene, const Array& bases, const Array& mobiles, int bounces,
                         unsigned workers) {
  PathArray result(bases.size() / 2);
  const std::span out(result.mutable_data(), static_cast<std::size_t>(result.size()));
  {
    const Released released;
    scene.shortest_paths(points(bases), points(mobiles), bounces, out, workers);
  }
  return result;
}

PathArray paths(const Scene& scene, double base_x, double base_y, double mobile_x, double mobile_y,
                int bounces) {
  const auto found = [&] {
    const Released released;
    return scene.paths({base_x, base_y}, {mobile_x, mobile_y}, bounces);
  }();
  return PathArray(found.size(), found.data());
}

}  // namespace

void bind_scene(py::module_& module) {
  PYBIND11_NUMPY_DTYPE(Path, arrival, bounces);
  py::class_<Scene>(module, "Scene")
      .def(py::init(&from_outlines))
      .def_static("from_squares",
                  [](const Array& centers, const Array& widths, const Array& orientations) {
                    const Released released;
                    return Scene::from_squares(points(centers), view(widths), view(orientations));
                  })
      .def_static("sample",
                  [](const ModelMixture& city, std::array<double, 4> box, std::uint64_t key) {
                    const Released released;
                    return sample_scene(city, {box[0], box[1], box[2], box[3]}, key);
                  })
      .def("__len__", &Scene::size)
      .def("bounds",
           [](const Scene& scene) {
             const Bounds box = scene.bounds();
             return py::make_tuple(box.xmin, box.ymin, box.xmax, box.ymax);
           })
      .def("outlines", &outlines)
      .def("contains", &contains)
      .def("trace", &trace)
      .def("shortest_paths", &shortest_paths)
      .def("paths", &paths);
}

}  // namespace firstpath::bindings
