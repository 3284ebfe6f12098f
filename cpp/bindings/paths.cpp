#include "measurement/paths.hpp"

#include "common.hpp"
#include "support/checks.hpp"

namespace firstpath::bindings {
namespace {

using PathArray = py::array_t<FirstPath, py::array::c_style>;

py::tuple paths(const Localizer& self, double x, double y, double z, std::size_t anchor) {
  const Paths found = self.paths({x, y, z}, anchor);
  return py::make_tuple(PathArray(found.paths.size(), found.paths.data()), found.background,
                        found.through_walls, found.silence);
}

/// For each pair of a position and an anchor, a row of `unobstructed_paths` and their background.
/// Rows are filled up with copies of the direct path that have no chance.
py::tuple paths_of(
    const Localizer& self, const Strided& positions,
    const py::array_t<std::size_t, py::array::c_style | py::array::forcecast>& anchors) {
  constexpr std::size_t kWidth = 1 + PathCell::kSlots;
  const Points at = points_of(positions);
  check_size("anchors", anchors.size(), at.size, false);
  PathArray rows({at.size, kWidth});
  Array backgrounds(at.size);
  FirstPath* row = rows.mutable_data();
  const auto background = writable(backgrounds);
  for (std::size_t i = 0; i < at.size; ++i, row += kWidth) {
    const std::size_t anchor = anchors.data()[i];
    if (anchor >= self.anchors().size()) refuse("anchors", "be indices of anchors", double(anchor));
    Paths found = unobstructed_paths(self.site(), {at.at(i, 0), at.at(i, 1), at.at(i, 2)}, anchor);
    FirstPath filler = found.paths[0];
    filler.chance = 0;
    std::fill(std::ranges::copy(found.paths, row).out, row + kWidth, filler);
    background[i] = found.background;
  }
  return py::make_tuple(rows, backgrounds);
}

}  // namespace

void bind_paths(py::module_& module) {
  PYBIND11_NUMPY_DTYPE(Point3, x, y, z);
  PYBIND11_NUMPY_DTYPE(FirstPath, chance, length, std, aoa, aod, gradient, last_stretch);
  auto localizer = py::reinterpret_borrow<py::class_<Localizer>>(module.attr("Localizer"));
  localizer.def("paths", paths).def("paths_of", paths_of);
}

}  // namespace firstpath::bindings
