#include "likelihood/links/link_table.hpp"

#include "common.hpp"

namespace firstpath::bindings {
namespace {

/// The distances and the directions.
using LinkArrays = std::array<Array, 2>;

LinkArray links_of(const LinkArrays& arrays) { return {view(arrays[0]), view(arrays[1])}; }

void check(const LinkTable& self, const LinkArrays& arrays) {
  const LinkArray links = links_of(arrays);
  const Released released;
  self.check(links);
}

void fill(const LinkTable& self, unsigned quantity, const Array& x, const LinkArrays& arrays,
          Array out) {
  if (quantity > static_cast<unsigned>(BiasQuantity::p_reflection)) throw py::index_error();
  const LinkArray links = links_of(arrays);
  const auto from = view(x);
  const auto to = writable(out);
  const Released released;
  self.evaluate(static_cast<BiasQuantity>(quantity), from, links, to);
}

void sample_biases(const LinkTable& self, std::uint64_t key, const LinkArrays& arrays, Array out) {
  const LinkArray links = links_of(arrays);
  const auto to = writable(out);
  const Released released;
  self.sample_biases(key, links, to);
}

ArrivalArray sample(const LinkTable& self, std::uint64_t key, const LinkArrays& arrays,
                    py::ssize_t size) {
  const LinkArray links = links_of(arrays);
  ArrivalArray result(size);
  const auto out = writable(result);
  {
    const Released released;
    self.sample(key, links, out);
  }
  return result;
}

}  // namespace

void bind_link_table(py::module_& module) {
  py::enum_<BiasQuantity>(module, "Summary")
      .value("mean", BiasQuantity::mean)
      .value("std", BiasQuantity::deviation)
      .value("p_los", BiasQuantity::p_los)
      .value("p_reflection", BiasQuantity::p_reflection);
  py::class_<LinkTable>(module, "LinkTable")
      .def(py::init([](const ModelMixture& city, const LinkSettings& longest) {
        const Released released;
        return std::make_unique<LinkTable>(city, longest);
      }))
      .def("check", check)
      .def("fill", fill)
      .def("sample_biases", sample_biases)
      .def("sample", sample)
      .def("is_oriented", &LinkTable::is_oriented)
      .def("bytes", &LinkTable::bytes);
}

}  // namespace firstpath::bindings
