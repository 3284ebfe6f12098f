#include "likelihood/sketches.hpp"

#include <algorithm>
#include <stdexcept>

#include "analytic/intensity/intensity.hpp"
#include "model/conditions.hpp"
#include "support/checks.hpp"

namespace firstpath {

double sketch_tolerance(const ModelMixture& city) {
  // The error estimate understates what a kink does, and few orientations make strong kinks.
  const auto has_many = [](auto& each) { return each.model.orientations().size() > 3; };
  return std::ranges::all_of(city.components(), has_many) ? 3e-3 : 2e-4;
}

double blockable_direction(const ModelMixture& city, LinkSettings link) {
  link.distance = 1e-3;
  return link.direction + (los_chances(city, link).log_blocked == -kInf ? 1e-4 : 0);
}

void check_work(std::string_view name, const ModelMixture& city, Blocking blocking,
                std::size_t directions) {
  constexpr double kMaxAreas = 4e6;  // for one bias, over all directions
  double areas = 0;
  for (const auto& [model, weight] : city.components()) {
    areas += std::max<double>(2, directions) *
             (150 + Intensity(model, {.distance = 1, .blocking = blocking}).cost());
  }
  if (areas > kMaxAreas) {
    throw std::invalid_argument(
        std::string(name) +
        " must take at most 4e+06 areas for each bias, over all its directions, got " +
        to_text(areas) +
        ": use fewer widths or models, fewer or uniform orientations, or blocking=\"independent\"");
  }
}

}  // namespace firstpath
