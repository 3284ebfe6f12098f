// One epoch's posterior under a flat prior, as a fix or as draws.
#pragma once

#include "estimation/epoch.hpp"

namespace firstpath {

Fix locate(const Epoch& epoch);

/// Its mean alone, but for faint modes far away, in a third of the time on a map.
Point rough_mean(const Epoch& epoch);

/// Fills `out` with draws in random order, from a coarse search. Returns the log of the
/// likelihood's integral over all that is sought. All of them are NaN if nothing was heard.
double draw_states(const Epoch& epoch, RandomStream& random, std::span<State> out);

}  // namespace firstpath
