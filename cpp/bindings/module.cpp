#include "common.hpp"
#include "simd/dispatch.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace firstpath;
  using namespace firstpath::bindings;
  PYBIND11_NUMPY_DTYPE(Point, x, y);
  PYBIND11_NUMPY_DTYPE(Arrival, los, path_length, bias, aoa, point);
  module.attr("__version__") = FIRSTPATH_VERSION;
  module.attr("kernels") = name_of(chosen_instruction_set());
  py::list available;
  for (const auto each : available_instruction_sets()) available.append(name_of(each));
  module.attr("available_kernels") = py::tuple(available);
  module.attr("compiler") = FIRSTPATH_COMPILER;

  bind_geometry(module);
  bind_model(module);
  bind_distribution(module);
  bind_link(module);
  bind_link_table(module);
  bind_likelihood(module);
  bind_fitting(module);
  bind_scene(module);
  bind_simulation(module);
  bind_site_plan(module);
  bind_localizer(module);
  bind_paths(module);
  bind_posterior(module);
  bind_tracker(module);
}
