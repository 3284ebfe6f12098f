#include "firstpath/model.hpp"

#include "common.hpp"

namespace firstpath::bindings {

void bind_model(py::module_& module) {
  using List = BooleanModel::List;
  using OptionalList = std::optional<List>;
  py::class_<BooleanModel>(module, "BooleanModel")
      .def(py::init<double, List, OptionalList, OptionalList, OptionalList>());
  py::class_<ModelMixture>(module, "ModelMixture").def(py::init<std::vector<BooleanModel>, List>());

  py::enum_<Blocking>(module, "Blocking")
      .value("none", Blocking::none)
      .value("independent", Blocking::independent)
      .value("correlated", Blocking::correlated);
  py::enum_<Los>(module, "Los")
      .value("any", Los::any)
      .value("blocked", Los::blocked)
      .value("clear", Los::clear);
  py::class_<LinkSettings>(module, "LinkSettings")
      .def(py::init<double, double, Blocking, Los, double>());
}

}  // namespace firstpath::bindings
