// What the localizer's kernel reads. Plain data only: see simd/dispatch.hpp.
#pragma once

#include "likelihood/kernels.hpp"
#include "propagation/cells.hpp"
#include "propagation/solid_cells.hpp"

namespace firstpath {

/// The density of an error that no path explains (see background.hpp), as bilinear patches. Their
/// corners are evenly spaced within each octave of u, the error in deviations plus an offset, and
/// of w, the distance plus another. So the leading bits of u and w are a patch's place.
struct BackgroundView {
  static constexpr float kErrorOffset = 7, kDistanceOffset = 0.5f;
  static constexpr int kErrorShift = 23 - 5, kDistanceShift = 23 - 3;
  struct alignas(16) Patch {
    float constant, by_u, by_w, by_both;
  };

  const Patch* patches;
  std::int32_t columns, first_index;
  float inverse_noise, greatest_u, greatest_w;
};

/// A RangeTable, with its axes and shares in single precision.
struct StatisticalView {
  const RangeTable* table;
  LinkGrid<float> links;
  BackgroundView background;
};

/// log P(line of sight) by distance d, as a line for each sixteenth of an octave of d + 1/16.
struct SightView {
  static constexpr int kKeyShift = 19;
  static constexpr float kOffset = 0.0625f;
  struct Line {
    float intercept, slope, unused[2] = {};
  };

  const Line* lines;
  std::int32_t last;
};

/// The law of `Anchor::sight_distance`.
struct WallsView {
  /// Metres of solid, past which a line of sight gets no rarer.
  static constexpr float kOpaqueDepth = 3;

  float inverse_sight;  ///< NaN for a radio that has another law
  float slope, bias, opacity;
  const SolidView* solids;  ///< null without a floor plan
};

struct AnchorView {
  double x, y, z, offset;
  float noise, angle_std, penetration, penetration_bias;
  bool has_departure_angles;
  const PathView* paths;              ///< null without a map
  const StatisticalView* statistics;  ///< null if `sight` is all that is needed
  SightView sight;
  float inverse_scale;  ///< of its ranges. Its noise and its bias are lengths before that scale
  float clutter;        ///< NaN for what the paths' table has
  WallsView walls;
};

/// One anchor's measurements. Any of them may be NaN.
struct Heard {
  const AnchorView* anchor;
  double range;
  float cos, sin;  ///< of the direction of travel
  float los;
  const TileLevel* tiles = nullptr;  ///< if set, they stand in for the cells
};

struct Particles {
  PointsView positions;
  double z;  ///< for positions without a height
  const double* clock;
  std::ptrdiff_t clock_stride;
};

struct Weighing {
  /// For an upper bound: how far each position, and each range, may move to fit better.
  float position_slack = 0, range_slack = 0;
  /// Leaves out the outliers, and with a map the background too.
  bool is_explained_only = false;
  bool adds = false;  ///< to what `out` holds
};

/// The share of all ranges that are outliers, and the half width of their Cauchy law.
inline constexpr double kOutlierShare = 1e-3, kOutlierScale = 100;
/// A wall is off in direction by its error in place over this many metres.
inline constexpr double kTiltLength = 30;

struct LocalizerKernels {
  void (*log_weights)(const Heard* heard, std::size_t count, const Particles&, const Weighing&,
                      double* out);
  /// By the positions, with a row for each. `Weighing` has no slack.
  void (*gradient)(const Heard* heard, std::size_t count, const Particles&, const Weighing&,
                   double* out);

  static const LocalizerKernels baseline, avx2, avx512;
};

}  // namespace firstpath
