// A sketch of the likelihood as a function of the clock, which shows where its mode lies and how
// wide that is. Each range gives a bell at the range less the length of each likely path, over a
// floor. Clocks are lengths here, counted from an origin near them.
#pragma once

#include "measurement/clock_kernels.hpp"
#include "measurement/kernels/paths.hpp"

namespace firstpath {
namespace {

template <bool kIsBound>
class Sketch {
 public:
  struct Mode {
    Floats clock, precision;
    Floats rest{};  ///< the integral away from it, over the likelihood at it
  };

  explicit Sketch(float usual_delay) : decay_(1 / usual_delay) {}

  /// `at.range` is from the origin of the clocks.
  FIRSTPATH_INLINE void add(const Heard& heard, const Weighing& weighing, const Receivers& at) {
    if (heard.cos == heard.cos) {
      add(Terms<false, true, kIsBound>{heard, *heard.anchor, weighing}, at);
    } else {
      add(Terms<false, false, kIsBound>{heard, *heard.anchor, weighing}, at);
    }
  }

  /// The best of the candidates, and then some steps of expectation-maximisation.
  FIRSTPATH_INLINE Mode mode() {
    const int path_count = candidate_count_;
    // Fewer than half of the ranges are outliers.
    const int earliest = candidate_count_ > 0 ? 1 + range_count_ / 4 : 1 + range_count_ / 2;
    for (int k = 0; k < earliest && k < kEarliest; ++k) {
      candidates_[candidate_count_++] = earliest_[k];
    }
    Mode best = {earliest_[0], floats(1)};
    Floats top = floats(-1e30f), all_scores[kMostCandidates + 1];
    for (int k = 0; k < candidate_count_; k += 2) {
      const Floats pair[2] = {candidates_[k], candidates_[k + (k + 1 < candidate_count_)]};
      Floats scores[2] = {};
      score(pair, scores);
      for (int i = 0; i < 2; ++i) {
        best.clock = select(scores[i] > top, pair[i], best.clock);
        top = max(scores[i], top), all_scores[k + i] = scores[i];
      }
    }
    for (int step = 0; step < kSteps && !kIsBound; ++step) best = improved(best.clock);
    if (!kIsBound && path_count > 0) best.rest = rest_of(best.clock, top, all_scores, path_count);
    return best;
  }

 private:
  static constexpr int kPaths = 4;      // of each range, besides the direct one
  static constexpr int kProposers = 3;  // ranges whose paths are candidates
  static constexpr int kEarliest = 8;   // candidates among the direct paths
  static constexpr int kMostCandidates = kProposers * (1 + kPaths) + kEarliest;
  static constexpr int kSteps = 2;
  static constexpr float kFaint = 0.01f;  // a weight below which a path is no candidate
  static constexpr float kOutliers = 2 * kOutlierShare / (kTwoPi * kOutlierScale);

  /// height exp(-(sharpness (c - centre))^2), with a flat top of `plateau` each way in a bound.
  struct Bell {
    Floats centre, sharpness, height, log_height, plateau;
  };
  /// Its first bell is the direct path's. Below that the floor decays from `late`, and above it
  /// there are only outliers.
  struct Range {
    Bell bells[1 + kPaths];
    Floats late, log_late;
    int count;
  };

  /// Within 0.03.
  FIRSTPATH_INLINE static Floats rough_log(Floats x) {
    return to_floats(as<Ints>(x)) * float(0.693147181 * 0x1p-23) - 88.0f;
  }
  /// About exp(-u), but zero from 8 on.
  FIRSTPATH_INLINE static Floats rough_decay(Floats u) {
    Floats power = max(1 - 0.125f * u, 0);
    for (int k = 0; k < 3; ++k) power *= power;
    return power;
  }

  template <class Terms>
  FIRSTPATH_INLINE void add(const Terms& terms, const Receivers& at) {
    const AnchorView& anchor = terms.anchor;
    const float los = terms.heard.los, slack = terms.weighing.range_slack;
    const Floats inverse_noise = floats(1 / anchor.noise);
    Range& range = ranges_[range_count_++];
    range.count = 1;
    // Densities of angles are relative to the uniform one.
    constexpr float kAngle = Terms::has_angle ? kTwoPi : 1;
    const auto bell = [&](Floats length, Floats weight, Floats inverse_std, Floats plateau) {
      const Floats height = weight * inverse_std * kNormalPeak + 1e-20f;
      const Bell made = {at.range - length, 0.707106781f * inverse_std, height, rough_log(height),
                         plateau};
      if (anchor.paths && range_count_ <= kProposers && any(weight > kFaint)) {
        is_heavy_[candidate_count_] = weight > kFaint;
        candidates_[candidate_count_++] = made.centre + plateau;
      }
      return made;
    };

    Floats clear = floats(0.5f), late = clear;
    if (const TileLevel* level = terms.heard.tiles; kIsBound && level) {
      const cells::Tile tile(*level, at.x, at.y, anchor.clutter);
      const Floats shortest = sqrt(tile.shortest * tile.shortest + at.height_squared);
      const Floats longest = sqrt(tile.longest * tile.longest + at.height_squared);
      const Floats plateau = max(0.5f * (longest - shortest), 0);
      const float sharpest = Terms::has_angle ? kAngle * kNormalPeak / anchor.angle_std : 1;
      range.bells[range.count++] = bell(longest - plateau, sharpest * tile.weight, inverse_noise,
                                        plateau + (slack - terms.weighing.position_slack));
      clear = tile.direct, late = tile.background + anchor.penetration;
    } else if (anchor.paths) {
      const cells::Cell cell = cell_of(anchor, at);
      for (int k = 0; k < kPaths && cell.has(k); ++k) {
        const auto path = path_of(cell, k, at);
        const Floats weight =
            Terms::has_angle ? kAngle * path_term(terms, at, path).value() : path.weight;
        range.bells[range.count++] =
            bell(path.length, (1 - anchor.penetration) * weight,
                 inverse_sqrt(anchor.noise * anchor.noise + path.variance), floats(slack));
      }
      clear = cell.direct(), late = cell.background() + anchor.penetration * (1 - clear);
    }
    if (los == 0) clear = Floats{};
    if (los == 1) late = Floats{}, range.count = 1;
    if (Terms::has_angle) {
      clear *= kAngle * terms
                            .bearing(terms.turn(at.x, at.y, at.distance, at.distance),
                                     floats(1 / anchor.angle_std))
                            .value();
    }
    range.late = late * decay_ + 1e-20f, range.log_late = rough_log(range.late);
    // The direct path's bell is also the edge of the floor.
    range.bells[0] = bell(at.straight, max(clear, range.late * (anchor.noise / kNormalPeak)),
                          inverse_noise, floats(slack));
    Floats next = range.bells[0].centre + slack;
    for (int k = 0; k < range_count_ - 1 && k < kEarliest; ++k) {
      const Floats lesser = min(earliest_[k], next);
      next = max(earliest_[k], next), earliest_[k] = lesser;
    }
    if (range_count_ <= kEarliest) earliest_[range_count_ - 1] = next;
  }

  /// The log-likelihood of two clocks, with each range's greatest term for its sum.
  FIRSTPATH_INLINE void score(const Floats (&clocks)[2], Floats (&scores)[2]) const {
    const Floats log_outliers = rough_log(floats(kOutliers));
    for (const Range* range = ranges_; range < ranges_ + range_count_; ++range) {
      const Bell& direct = range->bells[0];
      Floats best[2];
      for (int i = 0; i < 2; ++i) {
        const Floats excess = direct.centre - clocks[i] - (kIsBound ? direct.plateau : Floats{});
        best[i] =
            select(excess > 0, max(range->log_late - decay_ * excess, log_outliers), log_outliers);
      }
      for (const Bell* bell = range->bells; bell < range->bells + range->count; ++bell) {
        for (int i = 0; i < 2; ++i) {
          Floats away = clocks[i] - bell->centre;
          if (kIsBound) away = max(abs(away) - bell->plateau, 0);
          const Floats z = away * bell->sharpness;
          best[i] = max(bell->log_height - z * z, best[i]);
        }
      }
      for (int i = 0; i < 2; ++i) scores[i] += best[i];
    }
  }

  /// The mean of the bells' centres, each weighted by its precision and its share of its range.
  FIRSTPATH_INLINE Mode improved(Floats clock) const {
    Floats precision{}, pull{};
    for (const Range* range = ranges_; range < ranges_ + range_count_; ++range) {
      const Floats excess = range->bells[0].centre - clock;
      const Floats late =
          select(excess > 0, range->late * rough_decay(max(excess, 0) * decay_), Floats{});
      Floats total = late + kOutliers, own_precision{}, own_pull{};
      for (const Bell* bell = range->bells; bell < range->bells + range->count; ++bell) {
        const Floats z = (bell->centre - clock) * bell->sharpness;
        const Floats term = bell->height * rough_decay(z * z), scaled = term * bell->sharpness;
        total += term, own_precision += scaled * bell->sharpness, own_pull += scaled * z;
      }
      const Floats twice = 2 / total;
      precision += own_precision * twice, pull += own_pull * twice;
    }
    // No mode is much wider than one bell.
    const Floats sharpness = ranges_[0].bells[0].sharpness;
    precision = max(precision, sharpness * sharpness);
    return {clock + pull / precision, precision};
  }

  /// A bell for each path that is clear of the mode, and the product of the floors below the
  /// earliest direct path.
  FIRSTPATH_INLINE Floats rest_of(Floats mode, Floats top, const Floats* scores, int count) const {
    const Floats width = 1 / ranges_[0].bells[0].sharpness;  // the root of two deviations
    Floats bells{}, floors{};
    for (int k = 0; k < count; ++k) {
      bells += select(is_heavy_[k] & (abs(candidates_[k] - mode) > 2 * width), exp(scores[k] - top),
                      Floats{});
    }
    for (const Range* range = ranges_; range < ranges_ + range_count_; ++range) {
      floors += range->log_late - decay_ * (range->bells[0].centre - earliest_[0]);
    }
    return 1.77245385f * width * bells + exp(min(floors - top, 0)) / (decay_ * float(range_count_));
  }

  float decay_;
  Range ranges_[ClockProblem::kMostPilots];
  Floats candidates_[kMostCandidates];
  Ints is_heavy_[kMostCandidates];   // the lanes for which a path is one
  Floats earliest_[kEarliest] = {};  // ascending
  int range_count_ = 0, candidate_count_ = 0;
};

}  // namespace
}  // namespace firstpath
