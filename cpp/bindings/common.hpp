#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <span>

#include "firstpath/arrival.hpp"
#include "firstpath/likelihood.hpp"
#include "support/interrupt.hpp"

namespace py = pybind11;

namespace firstpath::bindings {

/// The facade passes contiguous float64 arrays, so nothing is copied here.
using Array = py::array_t<double, py::array::c_style>;

inline std::span<const double> view(const Array& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

inline std::span<double> writable(Array& array) {
  return {array.mutable_data(), static_cast<std::size_t>(array.size())};
}

/// Of shape (n, 2) or (n, 3), with any strides.
using Strided = py::array_t<double, 0>;

inline Points points_of(const Strided& array) {
  constexpr py::ssize_t kSize = sizeof(double);
  return {array.data(), static_cast<std::size_t>(array.shape(0)), static_cast<int>(array.shape(1)),
          array.strides(0) / kSize, array.strides(1) / kSize};
}

/// A structured array of `Arrival`: los, path_length, bias, aoa and point (x, y).
using ArrivalArray = py::array_t<Arrival, py::array::c_style>;

inline std::span<Arrival> writable(ArrivalArray& array) {
  return {array.mutable_data(), static_cast<std::size_t>(array.size())};
}

/// Releases the GIL for its lifetime, and lets Ctrl-C stop the core's long loops.
class Released {
  py::gil_scoped_release release_;
  InterruptScope interrupts_{[] {
    const py::gil_scoped_acquire acquire;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  }};
};

void bind_distribution(py::module_& module);
void bind_fitting(py::module_& module);
void bind_geometry(py::module_& module);
void bind_likelihood(py::module_& module);
void bind_link(py::module_& module);
void bind_link_table(py::module_& module);
void bind_localizer(py::module_& module);
void bind_model(py::module_& module);
void bind_paths(py::module_& module);
void bind_posterior(py::module_& module);
void bind_scene(py::module_& module);
void bind_simulation(py::module_& module);
void bind_site_plan(py::module_& module);
void bind_tracker(py::module_& module);

}  // namespace firstpath::bindings
