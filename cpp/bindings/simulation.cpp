#include "common.hpp"
#include "simulation/simulator.hpp"

namespace firstpath::bindings {

void bind_simulation(py::module_& module) {
  py::class_<Simulator>(module, "Simulator")
      .def(py::init<ModelMixture, LinkSettings, std::uint64_t, std::uint64_t>(),
           py::call_guard<Released>())
      .def("scenes_in", &Simulator::scenes_in)
      .def_static("records", [](std::size_t size) { return ArrivalArray(size); })
      .def("run",
           [](const Simulator& simulator, std::uint64_t first, ArrivalArray out, unsigned workers) {
             const auto arrivals = writable(out);
             const Released released;
             simulator.run(first, arrivals, workers);
           })
      .def("squares", [](const Simulator& simulator, std::uint64_t index, double radius) {
        std::vector<std::array<Point, 4>> corners;
        for (const Square& square : simulator.squares(index, radius)) {
          corners.push_back(square.corners());
        }
        return Array({corners.size(), std::size_t{4}, std::size_t{2}},
                     reinterpret_cast<const double*>(corners.data()));
      });
}

}  // namespace firstpath::bindings
