#include "firstpath/tracker.hpp"

#include <mutex>

#include "fixes.hpp"
#include "measurement/site.hpp"

namespace firstpath::bindings {
namespace {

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

}  // namespace

void bind_tracker(py::module_& module) {
  py::class_<SharedTracker>(module, "Tracker")
      .def(py::init<const Localizer&, double, Clock, std::size_t, std::uint64_t>())
      .def("update",
           [](SharedTracker& self, double time, const Array& ranges, const Array& angles,
              const Array& los, FixArray out) {
             const Measurements measured{view(ranges), view(angles), view(los)};
             const Fix fix = self.in_turn([&] { return self.tracker.update(time, measured); });
             *out.mutable_data() =
                 record_of(fix, self.localizer.site().unit_fault(measured, self.clock));
           })
      .def("to_bytes",
           [](SharedTracker& self) {
             return py::bytes(self.in_turn([&] { return self.tracker.to_bytes(); }));
           })
      .def("restore",
           [](SharedTracker& self, std::string_view bytes) { self.tracker.restore(bytes); });
}

}  // namespace firstpath::bindings
