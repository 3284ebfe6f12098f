#include "firstpath/distribution.hpp"

#include "analytic/distributions/baselines.hpp"
#include "common.hpp"
#include "numerics/quadrature.hpp"
#include "shortcut.hpp"

namespace firstpath::bindings {
namespace {

/// Of (function, x, out), for a number x once the function's table is built.
py::object evaluator(const Distribution& self, const py::function& general) {
  const auto quick = [self, numpy = NumPy()](Arguments given) {
    const auto function = function_of(static_cast<unsigned>(PyLong_AsLong(given[0])));
    const std::optional<double> x = plain_number(given[1]);
    if (!x || given[2] != Py_None || !self.is_built(function)) return py::object();
    return numpy.scalar(self(function, *x));
  };
  return shortcut(3, quick, general);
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
      .def("evaluator", evaluator)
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
