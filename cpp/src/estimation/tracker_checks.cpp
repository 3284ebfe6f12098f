#include "estimation/tracker_checks.hpp"

#include <algorithm>
#include <cmath>

#include "likelihood/measurements.hpp"
#include "numerics/constants.hpp"
#include "support/checks.hpp"

namespace firstpath {

const TrackerSettings& checked(const TrackerSettings& settings) {
  require_between("speed", settings.speed, 1e-3, 1e3, "m/s");
  if (settings.clock) require_between("clock", *settings.clock, -1e12, 1e12, "m");
  if (settings.particles < kFewestParticles || settings.particles > kMostParticles) {
    refuse("particles", "number from 100 to a million", double(settings.particles));
  }
  if (settings.acceleration)
    require_between("acceleration", *settings.acceleration, 1e-6, 1e3, "m/s^1.5");
  if (settings.error_memory) require_between("error_memory", *settings.error_memory, 0, 1e6, "s");
  if (const auto& start = settings.start) {
    for (const double each : {start->mean.x, start->mean.y})
      require_between("start", each, -1e12, 1e12, "m");
    const auto& c = start->covariance;
    const double determinant = c[0][0] * c[1][1] - c[0][1] * c[0][1];
    if (!std::isnan(c[0][0]) && !(c[0][0] > 0 && determinant > 0 && c[0][0] + c[1][1] < 1e24)) {
      refuse("start", "have a finite covariance with a positive determinant", determinant);
    }
  }
  return settings;
}

double mean_time(std::span<const double> times, const Measurements& measured) {
  check_size("times", times.size(), measured.ranges.size(), true);
  double of_heard = 0, of_all = 0, heard = 0, all = 0;
  for (std::size_t k = 0; k < std::max(times.size(), measured.ranges.size()); ++k) {
    const auto has = [&](std::span<const double> values) {
      return k < values.size() && !std::isnan(values[k]);
    };
    const bool is_heard = has(measured.ranges) || has(measured.angles);
    const double time = times[times.size() > 1 ? k : 0];
    if (is_heard || !std::isnan(time))
      require_finite("time", time), ++all, of_all += time / all - of_all / all;
    if (is_heard) ++heard, of_heard += time / heard - of_heard / heard;
  }
  return heard > 0 ? of_heard : all > 0 ? of_all : kNan;
}

void check(const Odometry& reading) {
  require_between("distance", reading.distance, -1e7, 1e7, "m");
  require_between("turn", reading.turn, -1e3, 1e3, "rad");
}

void require_forward(std::string_view name, double time, double last) {
  require_finite(name, time);
  if (time < last - 4 * kEpsilon * std::abs(last)) {  // a mean of times is rounded
    refuse(name, "not run backwards from " + to_text(last) + " s", time);
  }
}

}  // namespace firstpath
