// The angle of arrival, from the joint law of the first reflection's bias and wall family.
#pragma once

#include "analytic/distributions/circular_distribution.hpp"
#include "analytic/distributions/visible_reflections.hpp"

namespace firstpath {

CircularDensity marginal_aoa(std::shared_ptr<const VisibleReflections> reflections);
CircularDensity conditional_aoa(std::shared_ptr<const VisibleReflections> reflections, double bias);

}  // namespace firstpath
