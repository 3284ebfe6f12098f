#include "estimation/locate.hpp"
#include "firstpath/tracker.hpp"
#include "fixes.hpp"
#include "measurement/site.hpp"
#include "support/parallel.hpp"

namespace firstpath::bindings {
namespace {

Localizer built(const SitePlan& plan, const std::vector<std::string_view>& paths,
                const Localizer* other, unsigned workers) {
  const Released released;
  SiteTables tables{.other = other ? &other->site() : nullptr};
  for (const std::string_view bytes : paths) tables.paths.push_back(deserialise_paths(bytes));
  return Localizer(std::make_shared<const Site>(plan, std::move(tables), workers));
}

bool has_paths_for(const Localizer& self, const SitePlan& plan) {
  const auto& paths = self.site().paths();
  return paths && std::ranges::all_of(plan.places(), [&](const auto& place) {
           return paths->find(plan.path_settings(), place) != nullptr;
         });
}

/// Metres of the floor plan's solids, between each position and its anchor.
Array solid_depths(const Localizer& self, const Strided& positions,
                   const py::array_t<std::size_t>& anchors) {
  const Points at = points_of(positions);
  Array depths(at.size);
  for (std::size_t i = 0; i < at.size; ++i) {
    depths.mutable_at(i) = self.site().solid_depth({at.at(i, 0), at.at(i, 1)}, anchors.at(i));
  }
  return depths;
}

template <class Update, auto Method>
void weigh(const Localizer& self, const Strided& positions, const Array& ranges,
           const Array& angles, const Array& los, const Array& clock, Array out) {
  const Update update(self, points_of(positions), {view(ranges), view(angles), view(los)},
                      writable(out), view(clock));
  const py::gil_scoped_release released;
  (self.*Method)(update);
}

/// `clock` has one value, one for each epoch, or none if it is unknown.
void locate_all(const Localizer& self, const Array& ranges, const Array& angles, const Array& los,
                const Array& clock, unsigned workers, FixArray out) {
  const std::size_t width = self.anchors().size();
  const auto row = [&](std::span<const double> all, std::size_t i) {
    return all.empty() ? all : all.subspan(i * width, width);
  };
  const Measurements all{view(ranges), view(angles), view(los)};
  const auto clocks = view(clock);
  FixRecord* const fixes = out.mutable_data();
  const Released released;
  parallel_for(all.ranges.size() / width, workers, [&](std::size_t i) {
    const Measurements measured{row(all.ranges, i), row(all.angles, i), row(all.los, i)};
    const Clock known = clocks.empty() ? kUnknownClock : Clock(clocks[clocks.size() > 1 ? i : 0]);
    fixes[i] = record_of(self.locate(measured, known), self.site().unit_fault(measured, known));
  });
}

/// For rows of ranges, and of angles unless there are none. A known clock is 0.
void rough_means(const Localizer& self, const Array& ranges, const Array& angles, bool seeks_clock,
                 unsigned workers, Array out) {
  const std::size_t width = self.anchors().size();
  const Measurements all{view(ranges), view(angles)};
  const auto means = writable(out);
  const Released released;
  parallel_for(means.size() / 2, workers, [&](std::size_t i) {
    const Measurements measured{
        all.ranges.subspan(i * width, width),
        all.angles.empty() ? all.angles : all.angles.subspan(i * width, width)};
    const Point mean =
        rough_mean(Epoch(self.site(), measured, seeks_clock ? kUnknownClock : Clock(0.0)));
    means[2 * i] = mean.x, means[2 * i + 1] = mean.y;
  });
}

}  // namespace

void bind_localizer(py::module_& module) {
  PYBIND11_NUMPY_DTYPE(FixRecord, mean, mode, covariance, clock, unexplained, z, z_std, velocity,
                       unit_fault);
  module.attr("OUTLIER_SCALE") = kOutlierScale;
  module.attr("FIX") = py::dtype::of<FixRecord>();
  py::enum_<Mount>(module, "Mount")
      .value("outdoors", Mount::outdoors)
      .value("roof", Mount::roof)
      .value("off_map", Mount::off_map);
  py::class_<Localizer>(module, "Localizer")
      .def(py::init(&built))
      .def("plan", [](const Localizer& self) { return self.site().plan(); })
      .def("has_paths_for", has_paths_for)
      .def("mounts",
           [](const Localizer& self) {
             std::vector<Mount> mounts;
             const auto& paths = self.site().paths();
             for (std::size_t i = 0; paths && i < paths->size(); ++i) {
               mounts.push_back((*paths)[i].table().mount);
             }
             return mounts;
           })
      .def("solid_depths", solid_depths)
      .def("log_weights", weigh<Localizer::Update, &Localizer::log_weights>)
      .def("gradient", weigh<Localizer::GradientUpdate, &Localizer::gradient>)
      .def("locate", locate_all)
      .def("rough_means", rough_means)
      .def("sample",
           [](const Localizer& self, const Strided& positions, std::uint64_t key, Array out) {
             const auto to = writable(out);
             const Released released;
             self.sample(points_of(positions), key, to);
           })
      .def("to_bytes",
           [](const Localizer& self, std::string_view notes) {
             return py::bytes([&] {
               const Released released;
               return serialise(self.site(), notes);
             }());
           })
      .def_static("from_bytes", [](std::string_view bytes) {
        std::string notes;
        const Localizer localizer([&] {
          const Released released;
          return deserialise_site(bytes, notes);
        }());
        return py::make_tuple(localizer, py::bytes(notes));
      });
}

}  // namespace firstpath::bindings
