#include "analytic/fitting/outcomes.hpp"
#include "common.hpp"

namespace firstpath::bindings {

void bind_fitting(py::module_& module) {
  py::class_<OutcomeTable>(module, "OutcomeTable")
      .def(py::init([](double distance, const Array& edges, const Array& widths) {
        return OutcomeTable(distance, view(edges), view(widths));
      }))
      .def("chances", [](const OutcomeTable& self, const Array& densities) {
        return Array({self.outcomes(), 1 + self.widths()}, self.chances(view(densities)).data());
      });
}

}  // namespace firstpath::bindings
