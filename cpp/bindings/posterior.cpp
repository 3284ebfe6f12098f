#include "common.hpp"
#include "estimation/locate.hpp"
#include "support/parallel.hpp"

namespace firstpath::bindings {
namespace {

py::tuple draw_all(const Localizer& localizer, const Array& ranges, const Array& angles,
                   Clock clock, std::size_t count, std::uint64_t seed, unsigned workers) {
  const std::size_t width = localizer.anchors().size(), epochs = ranges.size() / width;
  check_size("ranges", ranges.size(), epochs * width, false);
  if (angles.size() > 0) check_size("angles", angles.size(), ranges.size(), false);
  const auto row = [&](const Array& all, std::size_t i) {
    return all.size() == 0 ? view(all) : view(all).subspan(i * width, width);
  };
  Array states({epochs, count, sizeof(State) / sizeof(double)}), log_evidence(epochs);
  State* const draws = reinterpret_cast<State*>(states.mutable_data());
  const std::span<double> integrals = writable(log_evidence);
  {
    const Released released;
    parallel_for(epochs, workers, [&](std::size_t i) {
      RandomStream random(seed, i);
      integrals[i] = draw_states(Epoch(localizer.site(), {row(ranges, i), row(angles, i)}, clock),
                                 random, {draws + i * count, count});
    });
  }
  return py::make_tuple(states, log_evidence);
}

}  // namespace

void bind_posterior(py::module_& module) { module.def("draw_states", draw_all); }

}  // namespace firstpath::bindings
