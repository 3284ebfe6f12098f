#include "firstpath/link.hpp"

#include "common.hpp"

namespace firstpath::bindings {
namespace {

Array visibility(const Link& self, const Array& points) {
  Array result(points.size() / 2);
  const auto out = writable(result);
  const std::span from(reinterpret_cast<const Point*>(points.data()), out.size());
  {
    const Released released;
    self.visibility(from, out);
  }
  return result;
}

ArrivalArray sample(const Link& self, std::uint64_t key, py::ssize_t size) {
  ArrivalArray result(size);
  const auto out = writable(result);
  {
    const Released released;
    self.sample(key, out);
  }
  return result;
}

}  // namespace

void bind_link(py::module_& module) {
  const py::call_guard<Released> released;
  module.attr("SPEED_OF_LIGHT") = kSpeedOfLight;
  py::class_<Link>(module, "Link")
      .def(py::init<ModelMixture, LinkSettings>())
      .def("bias", &Link::bias, released)
      .def("path_length", &Link::path_length, released)
      .def("toa", &Link::toa, released)
      .def("aoa", &Link::aoa, released)
      .def("aoa_given", &Link::aoa_given, released)
      .def("expected_reflections", &Link::expected_reflections, released)
      .def("p_reflection", &Link::p_reflection, released)
      .def("p_los", &Link::p_los)
      .def("visibility", visibility)
      .def("sample", sample);
}

}  // namespace firstpath::bindings
