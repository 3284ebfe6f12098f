// Calls on single values, where pybind11's dispatch and the facade's checks would cost more than
// the work.
#pragma once

#include <optional>

#include "common.hpp"
#include "firstpath/distribution.hpp"

namespace firstpath::bindings {

using Arguments = std::span<PyObject* const>;

/// A Python function of `count` positional arguments. `quick(arguments)` answers the common case.
/// If it gives a null object or throws, the call goes to `general`, which has the checks: so a
/// shortcut has no messages of its own.
template <class Quick>
py::object shortcut(std::size_t count, Quick quick, const py::function& general) {
  struct State {
    Py_ssize_t count;
    Quick quick;
  };
  const auto call = [](PyObject* self, PyObject* const* arguments, Py_ssize_t given) -> PyObject* {
    const auto& state =
        *static_cast<const State*>(PyCapsule_GetPointer(PyTuple_GET_ITEM(self, 0), nullptr));
    try {
      if (given == state.count) {
        if (py::object result = state.quick(Arguments(arguments, given))) {
          return result.release().ptr();
        }
      }
    } catch (const std::exception&) {  // `general` meets the same fault, and reports it
    }
    return PyObject_Vectorcall(PyTuple_GET_ITEM(self, 1), arguments, given, nullptr);
  };
  static PyMethodDef definition{"shortcut",
                                reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(+call)),
                                METH_FASTCALL, nullptr};
  const py::capsule state(new State{static_cast<Py_ssize_t>(count), std::move(quick)},
                          [](void* each) { delete static_cast<State*>(each); });
  PyObject* function = PyCFunction_New(&definition, py::make_tuple(state, general).ptr());
  if (!function) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(function);
}

/// A float, a numpy.float64, or an int of moderate size.
inline std::optional<double> plain_number(PyObject* value) {
  if (PyLong_CheckExact(value)) {
    int overflow = 0;
    const long long whole = PyLong_AsLongLongAndOverflow(value, &overflow);
    return overflow ? std::nullopt : std::optional(static_cast<double>(whole));
  }
  return PyFloat_Check(value) ? std::optional(PyFloat_AS_DOUBLE(value)) : std::nullopt;
}

/// A plain integer converts much faster than an enum, which counts in a call on one float.
inline Distribution::Function function_of(unsigned index) {
  if (index > static_cast<unsigned>(Distribution::Function::isf)) throw py::index_error();
  return static_cast<Distribution::Function>(index);
}

/// NumPy's types, looked up once.
class NumPy {
 public:
  /// A numpy.float64 is laid out as a float, and calling its constructor would double the time.
  py::object scalar(double value) const {
    auto* type = reinterpret_cast<PyTypeObject*>(float64_.ptr());
    PyObject* result = type->tp_alloc(type, 0);
    if (!result) throw py::error_already_set();
    reinterpret_cast<PyFloatObject*>(result)->ob_fval = value;
    return py::reinterpret_steal<py::object>(result);
  }

  /// Whether it is an aligned float64 array, and of no subclass, which could have a mask.
  bool is_plain(PyObject* value, int dimensions) const {
    if (!py::type::handle_of(value).is(ndarray_)) return false;
    const auto array = py::reinterpret_borrow<py::array>(value);
    return array.dtype().is(dtype_) && array.ndim() == dimensions &&
           (array.flags() & py::detail::npy_api::NPY_ARRAY_ALIGNED_);
  }

 private:
  py::dtype dtype_ = py::dtype::of<double>();
  py::object float64_ = dtype_.attr("type");
  py::object ndarray_ = py::module_::import("numpy").attr("ndarray");
};

}  // namespace firstpath::bindings
