#include "firstpath/distribution.hpp"

#include "analytic/distributions/baselines.hpp"
#include "common.hpp"
#include "numerics/quadrature.hpp"

namespace firstpath::bindings {
namespace {

// A plain integer converts much faster than an enum, which counts in a call on one float.
Distribution::Function function_of(unsigned index) {
  if (index > static_cast<unsigned>(Distribution::Function::isf)) throw py::index_error();
  return static_cast<Distribution::Function>(index);
}

double value_at(const Distribution& self, Distribution::Function function, double x) {
  if (self.is_built(function)) return self(function, x);
  const Released released;
  return self(function, x);
}

/// A numpy.float64 is laid out as a float, and calling its constructor would double the time.
py::object at(const Distribution& self, unsigned index, double x, const py::type& float64) {
  const double y = value_at(self, function_of(index), x);
  auto* type = reinterpret_cast<PyTypeObject*>(float64.ptr());
  PyObject* result = type->tp_alloc(type, 0);
  if (!result) throw py::error_already_set();
  reinterpret_cast<PyFloatObject*>(result)->ob_fval = y;
  return py::reinterpret_steal<py::object>(result);
}

void fill(const Distribution& self, unsigned index, const Array& x, Array out) {
  const auto from = view(x);
  const auto to = writable(out);
  const Released released;
  self(function_of(index), from, to);
}

void sample(const Distribution& self, std::uint64_t key, Array out) {
  const auto to = writable(out);
  const Released released;
  self.sample(key, to);
}

/// `f` maps an array to one of the same size.
Integrand integrand(const py::function& f) {
  return [&f](std::span<const double> x, std::span<double> y) {
    const auto values = f(Array(static_cast<py::ssize_t>(x.size()), x.data())).cast<Array>();
    if (view(values).size() != y.size()) throw py::value_error("func must return one number");
    std::copy_n(values.data(), y.size(), y.begin());
  };
}

py::list atoms(const Distribution& self) {
  py::list pairs;
  for (auto [value, weight] : self.atoms()) pairs.append(py::make_tuple(value, weight));
  return pairs;
}

}  // namespace

void bind_distribution(py::module_& module) {
  using enum Distribution::Function;
  py::enum_<Distribution::Function>(module, "Function")
      .value("pdf", pdf)
      .value("logpdf", logpdf)
      .value("cdf", cdf)
      .value("logcdf", logcdf)
      .value("sf", sf)
      .value("logsf", logsf)
      .value("ppf", ppf)
      .value("isf", isf);
  const py::call_guard<Released> released;
  py::class_<Distribution>(module, "Distribution")
      .def("at", [float64 = py::type(py::dtype::of<double>().attr("type"))](
                     const Distribution& self, unsigned index,
                     double x) { return at(self, index, x, float64); })
      .def("fill", fill, py::arg(), py::arg(), py::arg().noconvert())
      .def("sample", sample, py::arg(), py::arg().noconvert())
      .def("atoms", atoms)
      .def("breaks", &Distribution::breaks, released)
      .def("lowest", &Distribution::lowest)
      .def("highest", &Distribution::highest)
      .def("mean", &Distribution::mean, released)
      .def("central_moment", &Distribution::central_moment, released)
      .def("entropy", &Distribution::entropy, released)
      .def("expect",
           [](const Distribution& self, const py::function& f, double from, double to,
              double tolerance) { return self.expect(integrand(f), from, to, tolerance); });

  module.def("integrate", [](const py::function& f, const std::vector<double>& breaks,
                             double relative, double absolute) {
    if (breaks.empty()) throw py::index_error();
    return integrate(integrand(f), breaks, {relative, absolute});
  });
  module.def("asymptotic_exponential", asymptotic_exponential, released);
  module.def("lognormal", lognormal, released);
  module.def("elliptical_aoa", elliptical_aoa, released);
}

}  // namespace firstpath::bindings
