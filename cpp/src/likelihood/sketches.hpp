// The coarse laws that a table is filled from, one for each node of distance and direction.
#pragma once

#include <string_view>

#include "firstpath/model.hpp"

namespace firstpath {

/// The error to allow in a log-rate. See Sketch.
double sketch_tolerance(const ModelMixture& city);

/// With one orientation, a short link exactly along the walls cannot be blocked and has no bias
/// density. The table takes the limit from this direction, which is then just beside the link's.
double blockable_direction(const ModelMixture& city, LinkSettings link);

/// Refuses a table, of the given name, that would take more than about two minutes.
void check_work(std::string_view name, const ModelMixture& city, Blocking blocking,
                std::size_t directions);

}  // namespace firstpath
