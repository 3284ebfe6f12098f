#include <mutex>

#include "common.hpp"
#include "estimation/trial.hpp"
#include "firstpath/tracker.hpp"
#include "fixes.hpp"
#include "support/parallel.hpp"

namespace firstpath::bindings {
namespace {

/// A row of the facade's table of anchors: an `Anchor`, with its model's number as a double.
struct AnchorRow {
  double x, y, z, noise_std, offset, angle_std, penetration_bias, model;
};

template <class Row>
std::span<const Row> rows_of(const Array& array) {
  return {reinterpret_cast<const Row*>(array.data()), array.size() * sizeof(double) / sizeof(Row)};
}

SitePlan plan_of(const Array& table, std::optional<Scene> scene, std::vector<ModelMixture> models,
                 double z, std::optional<std::array<double, 4>> box, double reach, double map_error,
                 int bounces, bool is_at_anchor, double penetration, double shared_error) {
  std::vector<Anchor> anchors;
  for (const auto [x, y, height, noise, offset, angle_std, bias, model] :
       rows_of<AnchorRow>(table)) {
    anchors.push_back({x, y, height, noise, offset, angle_std, bias, std::size_t(model)});
  }
  std::optional<Bounds> bounds;
  if (box) bounds = std::bit_cast<Bounds>(*box);
  return {std::move(anchors),
          {scene, std::move(models), z, bounds, reach, map_error, bounces,
           is_at_anchor ? AnglesAt::anchor : AnglesAt::receiver, penetration, shared_error}};
}

/// The inverse of `plan_of`, with each model as lists of numbers.
py::tuple arguments(const Localizer& self) {
  std::vector<AnchorRow> rows;
  for (const Anchor& a : self.anchors()) {
    rows.push_back(
        {a.x, a.y, a.z, a.noise_std, a.offset, a.angle_std, a.penetration_bias, double(a.model)});
  }
  const auto table_of = [](std::span<const Weighted> values) {
    return Array({values.size(), std::size_t{2}}, reinterpret_cast<const double*>(values.data()));
  };
  const LocalizerSettings& s = self.settings();
  py::list models;
  for (const ModelMixture& city : s.models) {
    py::list parts;
    for (const auto& [model, weight] : city.components()) {
      parts.append(py::make_tuple(weight, model.density(), table_of(model.widths()),
                                  table_of(model.orientations())));
    }
    models.append(parts);
  }
  std::optional<std::array<double, 4>> box;
  if (s.bounds) box = std::bit_cast<std::array<double, 4>>(*s.bounds);
  return py::make_tuple(Array({rows.size(), std::size_t{8}}, &rows.data()->x), s.scene, models, s.z,
                        box, s.reach, s.map_error, s.bounces, s.angles_at == AnglesAt::anchor,
                        s.penetration, s.shared_error);
}

std::vector<py::bytes> path_tables(const Scene& scene, double reach, double map_error, int bounces,
                                   const Array& places, unsigned workers) {
  const auto anchors = rows_of<Point>(places);
  std::vector<std::string> tables(anchors.size());
  {
    const Released released;
    parallel_for(anchors.size(), workers, [&](std::size_t i) {
      tables[i] = serialise(tabulate_paths({scene, reach, map_error, bounces}, anchors[i]));
    });
  }
  return {tables.begin(), tables.end()};
}

Localizer built(const SitePlan& plan, const std::vector<std::string_view>& paths,
                unsigned workers) {
  const Released released;
  SiteTables tables;
  for (const std::string_view bytes : paths) tables.paths.push_back(deserialise_paths(bytes));
  return Localizer(std::make_shared<const Site>(plan, std::move(tables), workers));
}

void log_weights(const Localizer& self, const Strided& positions, const Array& ranges,
                 const Array& angles, const Array& los, const Array& clock, Array out) {
  const Localizer::Update update(self, points_of(positions),
                                 {view(ranges), view(angles), view(los)}, writable(out),
                                 view(clock));
  const py::gil_scoped_release released;
  self.log_weights(update);
}

/// `clock` has one value, one for each epoch, or none if it is unknown.
void locate_all(const Localizer& self, const Array& ranges, const Array& angles, const Array& los,
                const Array& clock, unsigned workers, Array out) {
  const std::size_t width = self.anchors().size();
  const auto row = [&](std::span<const double> all, std::size_t i) {
    return all.empty() ? all : all.subspan(i * width, width);
  };
  const Measurements all{view(ranges), view(angles), view(los)};
  const auto clocks = view(clock);
  double* const fixes = out.mutable_data();
  const Released released;
  parallel_for(all.ranges.size() / width, workers, [&](std::size_t i) {
    const Measurements measured{row(all.ranges, i), row(all.angles, i), row(all.los, i)};
    const Clock known = clocks.empty() ? kUnknownClock : Clock(clocks[clocks.size() > 1 ? i : 0]);
    const Fix fix = self.locate(measured, known);
    write_row(fix, self.site().unit_fault(measured.ranges, known), fixes + i * kFixColumns);
  });
}

/// For one anchor and place, rows of a path's weight, its length in the plan, its source and its
/// offset. The direct path comes first.
std::vector<std::array<double, 6>> paths_at(const Localizer& self, std::size_t index, double x,
                                            double y) {
  const IndexedPaths& paths = self.site().paths().at(index);
  const Lattice frame{{self.anchors()[index].x, self.anchors()[index].y},
                      {paths.view().cos, paths.view().sin}};
  const Point place = frame.from_world({x, y});
  const PathCell& cell = paths.cell_at(place);
  std::vector<std::array<double, 6>> rows = {
      {direct_weight(cell.shares), norm(place), frame.origin.x, frame.origin.y, 0, 0}};
  for (const std::uint32_t slot : cell.slots) {
    if (slot == 0) break;
    const PathSource& path = paths.table().sources[path_number(slot)];
    const Point source = frame.to_world({path.x, path.y});
    rows.push_back({path_weight(slot), path.offset + norm(Point{x, y} - source), source.x, source.y,
                    path.offset, path.variance});
  }
  return rows;
}

/// Threads that share a tracker take turns.
struct SharedTracker {
  SharedTracker(const Localizer& site, double speed, Clock known, std::size_t particles,
                std::uint64_t key)
      : localizer(site), clock(known), tracker(site, {speed, known, particles, key}) {}

  template <class Work>
  auto in_turn(Work work) {
    const Released released;
    const std::lock_guard lock(mutex);
    return work();
  }

  Localizer localizer;
  Clock clock;
  Tracker tracker;
  std::mutex mutex;
};

void bind_tracker(py::module_& module) {
  py::class_<SharedTracker>(module, "Tracker")
      .def(py::init<const Localizer&, double, Clock, std::size_t, std::uint64_t>())
      .def("update",
           [](SharedTracker& self, double time, const Array& ranges, const Array& angles,
              const Array& los, Array out) {
             const Measurements measured{view(ranges), view(angles), view(los)};
             const Fix fix = self.in_turn([&] { return self.tracker.update(time, measured); });
             write_row(fix, self.localizer.site().unit_fault(measured.ranges, self.clock),
                       out.mutable_data());
           })
      .def("to_bytes",
           [](SharedTracker& self) {
             return py::bytes(self.in_turn([&] { return self.tracker.to_bytes(); }));
           })
      .def("restore",
           [](SharedTracker& self, std::string_view bytes) { self.tracker.restore(bytes); });
}

void bind_trial(py::module_& module) {
  py::class_<Trial>(module, "Trial")
      .def(py::init([](const Localizer& site, const Array& tunings) {
             return std::make_unique<Trial>(site.site(), rows_of<Tuning>(tunings));
           }),
           py::keep_alive<1, 2>())
      .def("draw",
           [](const Trial& self, const Array& ranges, Clock clock, std::uint64_t key, Array out) {
             const std::span states(reinterpret_cast<State*>(out.mutable_data()), out.size() / 3);
             const Released released;
             self.draw(view(ranges), clock, key, states);
           })
      .def("log_densities", [](const Trial& self, std::size_t anchor, const Array& states) {
        Array out(states.size() / 3);
        self.log_densities(anchor, rows_of<State>(states), writable(out));
        return out;
      });
}

}  // namespace

void bind_localization(py::module_& module) {
  py::class_<SitePlan>(module, "SitePlan").def(py::init(&plan_of));
  module.def("path_tables", path_tables);
  py::enum_<Mount>(module, "Mount")
      .value("outdoors", Mount::outdoors)
      .value("roof", Mount::roof)
      .value("off_map", Mount::off_map);
  py::class_<Localizer>(module, "Localizer")
      .def(py::init(&built))
      .def("arguments", arguments)
      .def("mounts",
           [](const Localizer& self) {
             std::vector<Mount> mounts;
             for (const auto& paths : self.site().paths()) mounts.push_back(paths.table().mount);
             return mounts;
           })
      .def("log_weights", log_weights)
      .def("locate", locate_all)
      .def("paths_at", paths_at)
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
  bind_tracker(module);
  bind_trial(module);
}

}  // namespace firstpath::bindings
