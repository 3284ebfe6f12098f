#include "firstpath/tracker.hpp"

#include <mutex>

#include "estimation/tracker_checks.hpp"
#include "fixes.hpp"
#include "measurement/site.hpp"

namespace firstpath::bindings {
namespace {

using Indices = py::array_t<std::size_t, py::array::c_style>;

/// Threads that share a tracker take turns.
struct SharedTracker {
  SharedTracker(const Localizer& site, const TrackerSettings& settings)
      : localizer(site), clock(settings.clock), tracker(site, settings) {}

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

void set_start(TrackerSettings& settings, const FixArray& record) {
  const FixRecord& r = *record.data();
  settings.start = {.mean = {r.mean[0], r.mean[1]},
                    .covariance = {{r.covariance[0][0], r.covariance[0][1]},
                                   {r.covariance[1][0], r.covariance[1][1]}},
                    .z = r.z,
                    .z_std = r.z_std,
                    .velocity = {r.velocity[0], r.velocity[1]}};
}

void track_into(const Localizer& localizer, const TrackerSettings& settings, const Array& times,
                const Array& ranges, const Array& angles, const Array& los, const Array& odometry,
                bool smooth, const py::function& report, FixArray out) {
  const Recording log{
      view(times),
      view(ranges),
      view(angles),
      view(los),
      {reinterpret_cast<const Odometry*>(odometry.data()), view(odometry).size() / 3}};
  FixRecord* records = out.mutable_data();
  const Released released;
  const auto progress = [&](std::size_t done) {
    const py::gil_scoped_acquire acquire;
    report(done);
  };
  const std::vector<Fix> fixes = track(localizer, log, settings, {smooth, progress});
  const std::size_t width = localizer.anchors().size();
  for (std::size_t i = 0; i < fixes.size(); ++i) {
    records[i] = record_of(fixes[i], localizer.site().unit_fault(
                                         {log.ranges.subspan(i * width, width)}, settings.clock));
  }
}

}  // namespace

void bind_tracker(py::module_& module) {
  module.attr("PARTICLE_LIMITS") = py::make_tuple(kFewestParticles, kMostParticles);
  py::class_<TrackerSettings>(module, "TrackerSettings")
      .def(py::init())
      .def_readwrite("speed", &TrackerSettings::speed)
      .def_readwrite("clock", &TrackerSettings::clock)
      .def_readwrite("particles", &TrackerSettings::particles)
      .def_readwrite("seed", &TrackerSettings::seed)
      .def_property("start", nullptr, &set_start)
      .def_readwrite("search", &TrackerSettings::search)
      .def_readwrite("acceleration", &TrackerSettings::acceleration)
      .def_readwrite("error_memory", &TrackerSettings::error_memory);

  py::class_<SharedTracker>(module, "Tracker")
      .def(py::init<const Localizer&, const TrackerSettings&>())
      .def("update",
           [](SharedTracker& self, const Array& times, const Array& ranges, const Array& angles,
              const Array& los, const std::optional<Indices>& anchors, FixArray out) {
             Measurements measured{view(ranges), view(angles), view(los)};
             if (anchors) measured.anchors = {anchors->data(), std::size_t(anchors->size())};
             const auto moments = view(times);
             const Fix fix =
                 self.in_turn([&] { return self.tracker.update_each(moments, measured); });
             *out.mutable_data() =
                 record_of(fix, self.localizer.site().unit_fault(measured, self.clock));
           })
      .def("move",
           [](SharedTracker& self, double time, double distance, double turn) {
             self.in_turn([&] { self.tracker.move(time, distance, turn); });
           })
      .def("predict",
           [](SharedTracker& self, double time, FixArray out) {
             const Fix fix = self.in_turn([&] { return self.tracker.predict(time); });
             *out.mutable_data() = record_of(fix);
           })
      .def("particles",
           [](SharedTracker& self) {
             const auto drawn = self.in_turn([&] { return self.tracker.particles(); });
             return Array({drawn.size(), std::size_t{3}},
                          reinterpret_cast<const double*>(drawn.data()));
           })
      .def("to_bytes",
           [](SharedTracker& self) {
             return py::bytes(self.in_turn([&] { return self.tracker.to_bytes(); }));
           })
      .def("restore",
           [](SharedTracker& self, std::string_view bytes) { self.tracker.restore(bytes); });

  module.def("track", &track_into);
}

}  // namespace firstpath::bindings
