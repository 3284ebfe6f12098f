#pragma once

#include "firstpath/fix.hpp"
#include "firstpath/likelihood.hpp"

namespace firstpath {

/// The posterior of one epoch in which every anchor was heard, under a flat prior on a square that
/// holds all the ranges' circles. The anchors' heights are above the receiver.
Fix locate(const RangeLikelihood& likelihood, Points anchors, std::span<const double> ranges,
           Update::Options options);

}  // namespace firstpath
