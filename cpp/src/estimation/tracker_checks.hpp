// The checks of a tracker's arguments. Each throws std::invalid_argument.
#pragma once

#include "firstpath/tracker.hpp"

namespace firstpath {

inline constexpr std::size_t kFewestParticles = 100, kMostParticles = 1'000'000;

const TrackerSettings& checked(const TrackerSettings& settings);
void check(const Odometry& reading);
void require_forward(std::string_view name, double time, double last);
/// The mean time of what was heard, or else of the times that are given; NaN if there are none.
/// The times must fit the measurements.
double mean_time(std::span<const double> times, const Measurements& measured);

}  // namespace firstpath
