// What the leaves of a search say: moments, the mode and draws.
#include <algorithm>
#include <cmath>

#include "estimation/search.hpp"

namespace firstpath {
namespace {

/// Raises the lesser eigenvalue to at least `least`, and keeps the greater one above it.
void widen_to(double (&covariance)[2][2], double least) {
  const double xx = covariance[0][0], xy = covariance[0][1], yy = covariance[1][1];
  const double lesser = (xx + yy) / 2 - std::hypot((xx - yy) / 2, xy);
  const double lack = std::max(least, 1e-12 * (xx + yy)) - lesser;  // past rounding
  if (lack > 0) covariance[0][0] += lack, covariance[1][1] += lack;
}

}  // namespace

/// `by` is in the lattice's frame.
State Posterior::moved(const State& state, const State& by) const {
  const Point step = rotate({by.x, by.y}, settings_.lattice.axis);
  return {state.x + step.x, state.y + step.y, state.z + by.z, state.clock + by.clock};
}

State Posterior::clamped(State state) const {
  if (const auto& support = settings_.support) {
    state.x = std::clamp(state.x, support->xmin, support->xmax);
    state.y = std::clamp(state.y, support->ymin, support->ymax);
  }
  state.z = std::clamp(state.z, settings_.lowest_z, settings_.highest_z);
  return state;
}

template <class Visit>
void Posterior::for_each_mass(Visit visit) const {
  for (const Level& level : levels()) {
    for (std::size_t i = level.begin; i < level.end; ++i) {
      const double log_share = cells_[i].mass - progress_.log_total;
      if (log_share > kNegligible) visit(cells_[i], level.half, std::exp(log_share));
    }
  }
}

// The midpoint rule needs no term for the spread within a cell, unless the mass lies in one row of
// them. So that spread is only a floor, taken at the mean precision of the cells.
Fix Posterior::moments() const {
  Moments sums;
  double plan_precision = 0, z_precision = 0;
  for_each_mass([&](const Cell& cell, CellSize half, double share) {
    sums.add(clamped(cell.centre), share);
    plan_precision += share * 3 / (half.plan * half.plan);
    if (half.z > 0) z_precision += share * 3 / (half.z * half.z);
  });
  if (const auto& support = settings_.support) {
    const double side = std::min(support->xmax - support->xmin, support->ymax - support->ymin);
    plan_precision = std::max(plan_precision, 12 / (side * side));
  }
  Fix fix = sums.fix();
  widen_to(fix.covariance, 1 / plan_precision);
  if (has_height()) fix.z_std = std::max(fix.z_std, 1 / std::sqrt(z_precision));
  return fix;
}

// From the best cell, on ever finer grids. A grid whose best point is on its rim moves on unshrunk.
State Posterior::mode(const Evidence& evidence, double precision) const {
  State best{};
  double step = 0, top = -kInf;
  for (const Level& level : levels()) {
    for (std::size_t i = level.begin; i < level.end; ++i) {
      const Cell& cell = cells_[i];
      if (cell.value > top) best = clamped(cell.centre), top = cell.value, step = level.half.plan;
    }
  }
  precision *= std::min(settings_.resolution, evidence.resolution({best.x, best.y}, 0));
  const int clocks = has_clock(), layers = has_height(), reach = clocks || layers ? 1 : 2;
  std::array<State, 81> trials;
  std::array<double, 81> values;
  for (int round = 0; round < 100 && step > precision; ++round) {
    std::size_t count = 0;
    trials[count++] = best;
    for (int c = -clocks; c <= clocks; ++c) {
      for (int k = -layers; k <= layers; ++k) {
        for (int j = -reach; j <= reach; ++j) {
          for (int i = -reach; i <= reach; ++i) {
            const State by = {i * step, j * step, k * step, c * step * settings_.clock_scale};
            if (i || j || k || c) trials[count++] = clamped(moved(best, by));
          }
        }
      }
    }
    evidence.evaluate({trials.data(), count}, {values.data(), count});
    const State next =
        trials[std::max_element(values.begin(), values.begin() + count) - values.begin()];
    const double shift = std::hypot(std::hypot(next.x - best.x, next.y - best.y), next.z - best.z,
                                    (next.clock - best.clock) / settings_.clock_scale);
    if (shift < (reach - 0.1) * step) step /= 2;
    best = next;
  }
  return best;
}

void Posterior::draw(std::span<State> out, RandomStream& random, std::span<double> values) const {
  const auto within = [&](double half) { return half > 0 ? half * (2 * random.uniform() - 1) : 0; };
  std::size_t count = 0;
  double due = random.uniform();
  // Rounding must not leave the last draw out.
  const double draws = static_cast<double>(out.size()) * (1 + 1e-9) + 1e-3;
  for_each_mass([&](const Cell& cell, CellSize half, double share) {
    for (due += share * draws; due >= 1 && count < out.size(); due -= 1) {
      const State by = {within(half.plan), within(half.plan), within(half.z), within(half.clock)};
      if (!values.empty()) values[count] = cell.value;
      out[count++] = clamped(moved(cell.centre, by));
    }
  });
  std::ranges::fill(out.subspan(count), count > 0 ? out[count - 1] : clamped({}));
}

}  // namespace firstpath
