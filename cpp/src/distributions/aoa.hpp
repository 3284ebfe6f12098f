// The angle of arrival, from the joint law of the first reflection's bias and wall family.
#pragma once

#include "distributions/angle.hpp"
#include "distributions/reflections.hpp"

namespace firstpath {

AngleSpec marginal_aoa(std::shared_ptr<const Reflections> reflections);
AngleSpec conditional_aoa(std::shared_ptr<const Reflections> reflections, double bias);

}  // namespace firstpath
