// The chances of what a link takes as given: ends outdoors, and a clear or blocked line of sight.
#pragma once

#include <vector>

#include "firstpath/model.hpp"

namespace firstpath {

/// The model's orientations as seen from a link along +x, in [-pi/4, pi/4]. One within 1e-12 rad
/// of the link is exactly zero, since degrees and radians do not round alike.
std::vector<Weighted> relative_orientations(const BooleanModel& model, double direction);

/// log P(both ends are outdoors) with correlated blocking; otherwise 0, as nothing is given.
double log_p_outdoors(const BooleanModel& model, const LinkSettings& link);

/// log P(the direct path is clear), given only that. Exactly 0 if the link cannot be blocked.
double log_p_los(const BooleanModel& model, const LinkSettings& link);

/// The log-probability of each component, given all of the link's conditions. It is -inf for one
/// that cannot meet them; if none can, this throws std::invalid_argument with the reason.
std::vector<double> log_component_weights(const ModelMixture& city, const LinkSettings& link);

struct LosChances {
  double log_clear, log_blocked;
};

/// The chances of the line of sight in a mixture, whatever `link.los` is.
LosChances los_chances(const ModelMixture& city, LinkSettings link);

}  // namespace firstpath
