#include "firstpath/likelihood.hpp"

#include "estimation/range_locate.hpp"
#include "fixes.hpp"
#include "shortcut.hpp"

namespace firstpath::bindings {
namespace {

/// measured, distance, direction, height and los; an empty array stands for None.
using RangeArrays = std::array<Array, 5>;

constexpr py::ssize_t kFewPairs = 64;  // are weighed in less time than it takes to release the GIL

Ranges ranges_of(const RangeArrays& a) {
  return {view(a[0]), view(a[1]), view(a[2]), view(a[3]), view(a[4])};
}

template <auto Method>
void fill(const RangeLikelihood& self, const RangeArrays& arrays, Array out) {
  const Ranges ranges = ranges_of(arrays);
  const auto to = writable(out);
  const Released released;
  (self.*Method)(ranges, to);
}

/// Of (measured, distance, direction, height, los, out), for one link.
template <auto Method>
py::object evaluator(const RangeLikelihood& self, const py::function& general) {
  const auto quick = [self, numpy = NumPy()](Arguments given) {
    if (given[5] != Py_None) return py::object();
    double values[5], result;
    std::span<const double> spans[5];
    for (int i = 0; i < 5; ++i) {
      if (given[i] == Py_None && (i == 2 || i == 4)) continue;
      const auto value = PyBool_Check(given[i]) ? given[i] == Py_True : plain_number(given[i]);
      if (!value) return py::object();
      values[i] = *value;
      spans[i] = {values + i, 1};
    }
    (self.*Method)({spans[0], spans[1], spans[2], spans[3], spans[4]}, {&result, 1});
    return numpy.scalar(result);
  };
  return shortcut(6, quick, general);
}

void moments(const RangeLikelihood& self, const RangeArrays& arrays, Array mean, Array variance) {
  const Ranges links = ranges_of(arrays);
  const auto means = writable(mean), variances = writable(variance);
  const Released released;
  self.moments(links, means, variances);
}

void sample(const RangeLikelihood& self, const RangeArrays& arrays, std::uint64_t key, Array out) {
  const Ranges links = ranges_of(arrays);
  const auto to = writable(out);
  const Released released;
  self.sample(links, key, to);
}

void log_weights(const RangeLikelihood& self, const Strided& positions, const Strided& anchors,
                 const Array& ranges, const Array& los, bool with_p_heard, Array out) {
  const Update update(points_of(positions), points_of(anchors), view(ranges), writable(out),
                      {view(los), with_p_heard});
  std::optional<py::gil_scoped_release> released;
  if (out.size() * ranges.size() > kFewPairs) released.emplace();
  self.log_weights(update);
}

void locate_once(const RangeLikelihood& self, const Strided& anchors, const Array& ranges,
                 const Array& los, bool with_p_heard, FixArray out) {
  FixRecord& record = *out.mutable_data();
  const Released released;
  record = record_of(
      locate(self, points_of(anchors), view(ranges), {view(los), with_p_heard}),
      unit_fault(points_of(anchors), view(ranges), 3 * self.settings().max_distance, true));
}

/// Whether the bytes that an array spans meet those of a contiguous one.
bool overlap(const py::array& array, const Array& out) {
  auto low = reinterpret_cast<std::intptr_t>(array.data()), high = low + array.itemsize();
  for (py::ssize_t k = 0; k < array.ndim(); ++k) {
    (array.strides(k) < 0 ? low : high) += (array.shape(k) - 1) * array.strides(k);
  }
  const auto start = reinterpret_cast<std::intptr_t>(out.data());
  return low < start + out.nbytes() && start < high;
}

/// Of (positions, anchors, ranges, los, with_p_heard, out), for arrays that need no conversion.
py::object weigher(const RangeLikelihood& self, const py::function& general) {
  const auto quick = [self, numpy = NumPy(), absent = Array(0)](Arguments given) -> py::object {
    const auto is_row = [&](PyObject* each) {
      return numpy.is_plain(each, 1) && Array::check_(each);
    };
    const bool has_los = given[3] != Py_None;
    if (!numpy.is_plain(given[0], 2) || !numpy.is_plain(given[1], 2) || !is_row(given[2]) ||
        (has_los && !is_row(given[3])) || !PyBool_Check(given[4]) ||
        (given[5] != Py_None && !is_row(given[5]))) {
      return {};
    }
    const auto positions = py::reinterpret_borrow<Strided>(given[0]);
    const auto anchors = py::reinterpret_borrow<Strided>(given[1]);
    const auto ranges = py::reinterpret_borrow<Array>(given[2]);
    const auto los = has_los ? py::reinterpret_borrow<Array>(given[3]) : absent;
    if (has_los && los.size() != ranges.size()) return {};
    auto out =
        given[5] == Py_None ? Array(positions.shape(0)) : py::reinterpret_borrow<Array>(given[5]);
    if (overlap(positions, out) || overlap(anchors, out) || overlap(ranges, out) ||
        overlap(los, out))
      return {};
    log_weights(self, positions, anchors, ranges, los, given[4] == Py_True, out);
    return out;
  };
  return shortcut(6, quick, general);
}

}  // namespace

void bind_likelihood(py::module_& module) {
  py::class_<RangeLikelihood>(module, "RangeLikelihood")
      .def(py::init([](const ModelMixture& city, double noise_std, double max_distance,
                       Blocking blocking, double max_path_length, double outlier,
                       double outlier_scale) {
        const Released released;
        return RangeLikelihood(
            city, {noise_std, max_distance, blocking, max_path_length, outlier, outlier_scale});
      }))
      .def("logpdf", fill<&RangeLikelihood::logpdf>)
      .def("gradient", fill<&RangeLikelihood::gradient>)
      .def("los_posterior", fill<&RangeLikelihood::los_posterior>)
      .def("p_heard", fill<&RangeLikelihood::p_heard>)
      .def("fisher_information", fill<&RangeLikelihood::fisher_information>)
      .def("logpdf_evaluator", evaluator<&RangeLikelihood::logpdf>)
      .def("gradient_evaluator", evaluator<&RangeLikelihood::gradient>)
      .def("los_posterior_evaluator", evaluator<&RangeLikelihood::los_posterior>)
      .def("p_heard_evaluator", evaluator<&RangeLikelihood::p_heard>)
      .def("weigher", weigher)
      .def("locate", locate_once)
      .def("moments", moments)
      .def("sample", sample)
      .def("log_weights", log_weights)
      .def("to_bytes", [](const RangeLikelihood& self) { return py::bytes(self.to_bytes()); })
      .def_static("from_bytes", RangeLikelihood::from_bytes);
}

}  // namespace firstpath::bindings
