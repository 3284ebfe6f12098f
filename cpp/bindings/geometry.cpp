#include "firstpath/geometry.hpp"

#include "common.hpp"

namespace firstpath::bindings {

void bind_geometry(py::module_& module) {
  module.def("minkowski_area", py::vectorize([](double px, double py, double qx, double qy,
                                                double width, double orientation) {
               return minkowski_area({px, py}, {qx, qy}, width, orientation);
             }));
  module.def("reflection_point", py::vectorize(reflection_point));
  module.def("aoa", py::vectorize(aoa));
  module.def("aoa_derivative", py::vectorize(aoa_derivative));
  module.def("path_length_at", py::vectorize(path_length_at));
}

}  // namespace firstpath::bindings
