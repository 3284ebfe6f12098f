#include "common.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace firstpath;
  using namespace firstpath::bindings;
  PYBIND11_NUMPY_DTYPE(Point, x, y);
  PYBIND11_NUMPY_DTYPE(Arrival, los, path_length, bias, aoa, point);
  module.attr("__version__") = FIRSTPATH_VERSION;
  bind_model(module);
}
