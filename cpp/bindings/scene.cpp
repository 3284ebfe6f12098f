#include "firstpath/scene.hpp"

#include <algorithm>

#include "common.hpp"
#include "scene/scene_parts.hpp"

namespace firstpath::bindings {
namespace {

using Sizes = py::array_t<std::size_t, py::array::c_style>;

using Flags = py::array_t<bool, py::array::c_style>;

/// An array of shape (..., 2), or (..., 3) for a Point3.
template <class Place = Point>
std::span<const Place> points(const Array& array) {
  return {reinterpret_cast<const Place*>(array.data()), array.nbytes() / sizeof(Place)};
}

std::span<const std::size_t> counts(const Sizes& sizes) {
  return {sizes.data(), static_cast<std::size_t>(sizes.size())};
}

Scene from_outlines(const Array& vertices, const Sizes& sizes) {
  const Released released;
  return Scene(points(vertices), counts(sizes));
}

/// The inverse of `from_outlines`.
py::tuple arrays_of(const Outlines& rings) {
  const auto [vertices, sizes] = rings.flattened();
  return py::make_tuple(
      Array({vertices.size(), std::size_t{2}}, reinterpret_cast<const double*>(vertices.data())),
      Sizes(sizes.size(), sizes.data()));
}

Scene with_arrays(const Scene& scene, const Array& vertices, const Sizes& sizes, const Sizes& rings,
                  const Array& heights, const Flags& guessed) {
  if (heights.size() != rings.size() || guessed.size() != rings.size()) {
    throw py::value_error("rings, heights and guessed must have one entry for each building");
  }
  std::vector<Prism> prisms;
  for (py::ssize_t i = 0; i < rings.size(); ++i) {
    const auto count = static_cast<std::uint32_t>(std::min(rings.data()[i], kMaxWalls));
    prisms.push_back({heights.data()[i], count, guessed.data()[i]});
  }
  const Released released;
  return with_buildings(scene, prisms, points(vertices), counts(sizes));
}

/// What `with_arrays` takes.
py::object buildings(const Scene& scene) {
  const Buildings* all = [&] {
    const Released released;
    return &scene.parts().buildings();
  }();
  const auto prisms = all->prisms();
  Sizes rings(prisms.size());
  Array heights(prisms.size());
  Flags guessed(prisms.size());
  for (std::size_t i = 0; i < prisms.size(); ++i) {
    rings.mutable_data()[i] = prisms[i].rings;
    heights.mutable_data()[i] = prisms[i].height;
    guessed.mutable_data()[i] = prisms[i].is_guessed;
  }
  return arrays_of(all->rings()) + py::make_tuple(rings, heights, guessed);
}

/// A query of one point, for an array of them.
template <class Result, class Place>
auto for_each_point(Result (Scene::*query)(Place) const) {
  return [query](const Scene& scene, const Array& array) {
    const auto places = points<Place>(array);
    py::array_t<Result> result(places.size());
    Result* out = result.mutable_data();
    {
      const Released released;
      for (std::size_t i = 0; i < places.size(); ++i) {
        out[i] = (scene.*query)(places[i]);
        if (i % 64 == 0) check_interrupt();
      }
    }
    return result;
  };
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

bool is_3d(const Array& ends) { return ends.shape(ends.ndim() - 1) == 3; }

PathArray shortest_paths(const Scene& scene, const Array& bases, const Array& mobiles, int bounces,
                         unsigned workers) {
  const bool has_z = is_3d(bases);
  PathArray result(bases.size() / (2 + has_z));
  const std::span out(result.mutable_data(), static_cast<std::size_t>(result.size()));
  {
    const Released released;
    if (has_z) {
      scene.shortest_paths_3d(points<Point3>(bases), points<Point3>(mobiles), bounces, out,
                              workers);
    } else {
      scene.shortest_paths(points(bases), points(mobiles), bounces, out, workers);
    }
  }
  return result;
}

PathArray paths(const Scene& scene, const Array& base, const Array& mobile, int bounces) {
  const auto found = [&] {
    const Released released;
    return is_3d(base) ? scene.paths_3d(points<Point3>(base)[0], points<Point3>(mobile)[0], bounces)
                       : scene.paths(points(base)[0], points(mobile)[0], bounces);
  }();
  return PathArray(found.size(), found.data());
}

}  // namespace

void bind_scene(py::module_& module) {
  PYBIND11_NUMPY_DTYPE(Path, arrival, bounces, elevation);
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
      .def("outlines",
           [](const Scene& scene) { return arrays_of(scene.parts().polygons().outlines()); })
      .def("with_buildings", &with_arrays)
      .def("buildings", &buildings)
      .def("is_plain", [](const Scene& scene) { return scene.parts().is_plain(); })
      .def("has_own_rings", [](const Scene& scene) { return scene.parts().has_own_rings(); })
      .def("has_heights", &Scene::has_heights)
      .def("contains", for_each_point(&Scene::contains))
      .def("contains_3d", for_each_point(&Scene::contains_3d))
      .def("roof_height", for_each_point(&Scene::roof_height))
      .def("trace", &trace)
      .def("shortest_paths", &shortest_paths)
      .def("paths", &paths);
}

}  // namespace firstpath::bindings
