// What the kernel that integrates a clock out reads. Plain data only: see simd/dispatch.hpp.
#pragma once

#include "measurement/kernels.hpp"

namespace firstpath {

/// The measurements of an epoch whose clock is unknown.
struct ClockProblem {
  static constexpr std::size_t kMostPilots = 32;

  const Heard* heard;
  std::size_t count;
  /// Those of them that show where the clock lies: one range or more, the shortest first.
  const Heard* pilots;
  std::size_t pilot_count;
  float usual_delay;  ///< about the mean excess of a range that follows no known path
  /// Whether such ranges are common, so that the integrand is more than a bell.
  bool has_tail;
  bool has_other_ranges;  ///< than the pilots
};

struct ClockKernels {
  /// The log of the likelihood's integral over the clock at each position, and the clock's mean
  /// there. With slack in `weighing`, about the greatest such integral. The particles' own clocks
  /// are not read, and `clocks` may be null.
  void (*integrate)(const ClockProblem&, const Particles&, const Weighing& weighing, double* out,
                    double* clocks);

  static const ClockKernels baseline, avx2, avx512;
};

}  // namespace firstpath
