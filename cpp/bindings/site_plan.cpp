// A localizer's arguments, by name.
#include "measurement/site_plan.hpp"

#include "common.hpp"
#include "measurement/kernels.hpp"
#include "measurement/masts.hpp"
#include "support/parallel.hpp"

namespace firstpath::bindings {
namespace {

using Settings = LocalizerSettings;
using AnchorArray = py::array_t<Anchor, py::array::c_style>;

/// Each model's components: a weight, a density, and rows of its widths and its orientations.
py::list components(const Settings& self) {
  const auto table_of = [](std::span<const Weighted> values) {
    return Array({values.size(), std::size_t{2}}, reinterpret_cast<const double*>(values.data()));
  };
  py::list models;
  for (const ModelMixture& city : self.models) {
    py::list parts;
    for (const auto& [model, weight] : city.components()) {
      parts.append(py::make_tuple(weight, model.density(), table_of(model.widths()),
                                  table_of(model.orientations())));
    }
    models.append(parts);
  }
  return models;
}

std::vector<py::bytes> path_tables(const SitePlan& plan, unsigned workers) {
  const auto places = plan.places();
  std::vector<std::string> tables(places.size());
  {
    const Released released;
    parallel_for(places.size(), workers, [&](std::size_t i) {
      tables[i] = serialise(tabulate_paths(plan.path_settings(), places[i]));
    });
  }
  return {tables.begin(), tables.end()};
}

py::array_t<std::int64_t> masts(const Array& anchors) {
  const auto* first = reinterpret_cast<const Point3*>(anchors.data());
  const auto found = masts_of({first, std::size_t(anchors.size() / 3)});
  py::array_t<std::int64_t> out(py::ssize_t(found.size()));
  std::ranges::copy(found, out.mutable_data());
  return out;
}

}  // namespace

void bind_site_plan(py::module_& module) {
  PYBIND11_NUMPY_DTYPE(Anchor, x, y, z, noise_std, offset, angle_std, penetration_bias, model,
                       offset_error, sight_distance, penetration_slope);
  module.attr("ANCHOR") = py::dtype::of<Anchor>();
  module.attr("USUAL_CLUTTER") = kUsualClutter;
  module.attr("OPAQUE_DEPTH") = WallsView::kOpaqueDepth;
  module.attr("TILT_LENGTH") = kTiltLength;
  module.def("masts_of", masts);
  py::enum_<AnglesAt>(module, "AnglesAt")
      .value("receiver", AnglesAt::receiver)
      .value("anchor", AnglesAt::anchor);

  using Box = std::optional<std::array<double, 4>>;
  py::class_<Settings> settings(module, "LocalizerSettings");
  settings.def(py::init())
      .def_property(
          "scene", [](const Settings& self) { return self.scene; },
          [](Settings& self, std::optional<Scene> scene) { self.scene = scene; })
      .def_property(
          "bounds",
          [](const Settings& self) {
            return self.bounds ? Box(std::bit_cast<Box::value_type>(*self.bounds)) : Box();
          },
          [](Settings& self, Box box) {
            self.bounds = box ? std::optional(std::bit_cast<Bounds>(*box)) : std::nullopt;
          })
      .def_readwrite("models", &Settings::models)
      .def_readwrite("z", &Settings::z)
      .def_readwrite("reach", &Settings::reach)
      .def_readwrite("map_error", &Settings::map_error)
      .def_readwrite("bounces", &Settings::bounces)
      .def_readwrite("angles_at", &Settings::angles_at)
      .def_readwrite("penetration", &Settings::penetration)
      .def_readwrite("shared_error", &Settings::shared_error)
      .def_readwrite("highest_z", &Settings::highest_z)
      .def_readwrite("range_scale", &Settings::range_scale)
      .def_readwrite("clutter", &Settings::clutter)
      .def_readwrite("frequency", &Settings::frequency)
      .def_readwrite("margin_db", &Settings::margin_db)
      .def_readwrite("wall_bias", &Settings::wall_bias)
      .def_readwrite("wall_opacity", &Settings::wall_opacity)
      .def_property(
          "map_shift",
          [](const Settings& self) { return std::pair(self.map_shift.x, self.map_shift.y); },
          [](Settings& self, std::pair<double, double> by) {
            self.map_shift = {by.first, by.second};
          })
      .def_property(
          "calibration_errors",
          [](const Settings& self) {
            const auto& errors = self.calibration_errors;
            return Array(4 * errors.size(), reinterpret_cast<const double*>(errors.data()));
          },
          [](Settings& self, const Array& values) {
            const auto* first = reinterpret_cast<const CalibrationError*>(values.data());
            self.calibration_errors.assign(first, first + values.size() / 4);
          })
      .def("components", components);

  py::class_<SitePlan>(module, "SitePlan")
      .def(py::init([](const AnchorArray& anchors, const Settings& given) {
        return SitePlan({anchors.data(), anchors.data() + anchors.size()}, given);
      }))
      .def_property_readonly("anchors",
                             [](const SitePlan& self) {
                               return AnchorArray(self.anchors.size(), self.anchors.data());
                             })
      .def_readonly("settings", &SitePlan::settings)
      .def("path_tables", path_tables);
}

}  // namespace firstpath::bindings
