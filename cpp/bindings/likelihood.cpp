#include "firstpath/likelihood.hpp"

#include "common.hpp"

namespace firstpath::bindings {
namespace {

/// measured, distance, direction, height and los; an empty array stands for None.
using RangeArrays = std::array<Array, 5>;
using Strided = py::array_t<double, 0>;

Ranges ranges_of(const RangeArrays& a) {
  return {view(a[0]), view(a[1]), view(a[2]), view(a[3]), view(a[4])};
}

Points points_of(const Strided& array) {
  constexpr py::ssize_t kSize = sizeof(double);
  return {array.data(), static_cast<std::size_t>(array.shape(0)), static_cast<int>(array.shape(1)),
          array.strides(0) / kSize, array.strides(1) / kSize};
}

template <auto Method>
void fill(const RangeLikelihood& self, const RangeArrays& arrays, Array out) {
  const Ranges ranges = ranges_of(arrays);
  const auto to = writable(out);
  const Released released;
  (self.*Method)(ranges, to);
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
  const py::gil_scoped_release released;
  self.log_weights(update);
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
      .def("moments", moments)
      .def("sample", sample)
      .def("log_weights", log_weights)
      .def("to_bytes", [](const RangeLikelihood& self) { return py::bytes(self.to_bytes()); })
      .def_static("from_bytes", RangeLikelihood::from_bytes);
}

}  // namespace firstpath::bindings
