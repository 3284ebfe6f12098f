// The angle of arrival, from the joint law of the first reflection's bias and wall family.
#pragma once

#include "distributions/angle.hpp"
#include "distributions/reflections.hpp"

namespace firstpath {

AngleSpec marginal_aoa(std::shared_ptr<const Reflections> reflections);
AngleSpec conditional_aoa(std::shared_ptr<const Reflections> reflections, double bias);

/// The bearings, in the user's frame, of a family's two reflection points at this bias: on the wall
/// with its normal, and on the opposite wall.
std::pair<double, double> bearings(const LinkSettings& link, Point normal, double bias);

}  // namespace firstpath
