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
  for (const Level& level : levels_) {
    for (const Cell& cell : level.cells) {
      const double log_share = cell.mass - log_total_;
      if (log_share > kNegligible) visit(cell, level.half, std::exp(log_share));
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
State Posterior::mode(double precision) const {
  State best{};
  double step = 0, top = -kInf;
  for (const Level& level : levels_) {
    for (const Cell& cell : level.cells) {
      if (cell.value > top) best = clamped(cell.centre), top = cell.value, step = level.half.plan;
    }
  }
  precision *= std::min(settings_.resolution, evidence_.resolution({best.x, best.y}, 0));
  const int layers = has_height(), reach = layers ? 1 : 2;
  State trials[27];
  double values[27], clocks[27];
  for (int round = 0; round < 100 && step > precision; ++round) {
    std::size_t count = 0;
    trials[count++] = best;
    for (int k = -layers; k <= layers; ++k) {
      for (int j = -reach; j <= reach; ++j) {
        for (int i = -reach; i <= reach; ++i) {
          if (i || j || k) trials[count++] = clamped(moved(best, {i * step, j * step}, k * step));
        }
      }
    }
    evidence_.log_likelihoods({trials, count}, {values, count}, {clocks, count});
    const std::size_t next = std::max_element(values, values + count) - values;
    const auto [x, y, z, unused] = trials[next];
    if (std::hypot(x - best.x, y - best.y, z - best.z) < (reach - 0.1) * step) step /= 2;
    best = {x, y, z, clocks[next]};
  }
  return best;
}

void Posterior::draw(RandomStream& random, std::span<State> out, std::span<double> values) const {
  const auto within = [&](double half) { return half * (2 * random.uniform() - 1); };
  std::size_t count = 0;
  double due = random.uniform();
  const double draws = out.size() + 1e-3;  // so that rounding cannot leave the last one out
  for_each_mass([&](const Cell& cell, CellSize half, double share) {
    for (due += share * draws; due >= 1 && count < out.size(); due -= 1, ++count) {
      const Point by = {within(half.plan), within(half.plan)};
      out[count] = clamped(moved(cell.centre, by, within(half.z)));
      values[count] = cell.value;
    }
  });
}

}  // namespace firstpath
