// How the tree grows. A narrow dive finds a good part of the mass; ever wider sweeps through the
// levels then have that to compare with.
#include "estimation/search.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numerics/logspace.hpp"
#include "support/interrupt.hpp"

namespace firstpath {
namespace {

constexpr double kRoots = 256;         // about the most cells at the start
constexpr std::size_t kFirstDive = 8;  // cells split at each level, before the total is known
constexpr std::size_t kBatch = 512;    // cells weighed at once
// Deviations from the mean, past which a cell matters more to the covariance than to the mass.
constexpr double kNearSpreads = 5;
constexpr double kLogMostLeverage = 5;
constexpr double kLeastError = 0.02;  // of even a flat cell, so that none holds too much
// A cell with more than this share is split though it is resolved, down to a part of the
// resolution.
const double kLogCrowded = std::log(0.2);
constexpr double kFinest = 1e-6;
constexpr double kTallest = 1.4;     // a cell's height over its width
constexpr double kFewestLayers = 4;  // of resolved cells, however little the height may vary

/// Into how many layers cells of this width cut the heights: a power of two.
double layers_at(const SearchSettings& settings, double width) {
  const double span = settings.highest_z - settings.lowest_z;
  if (span == 0) return 1;
  const double layers = std::max(span, kFewestLayers * settings.resolution) / (kTallest * width);
  return std::exp2(std::max(0.0, std::ceil(std::log2(layers))));
}

}  // namespace

void Posterior::start(const SearchSettings& settings) {
  settings_ = settings;
  progress_ = {.most = kFirstDive};
  const Bounds& box = settings.box;
  const double clocks = (settings.greatest_clock - settings.least_clock) / settings.clock_scale;
  const auto count = [&](double width) {
    const auto along = [&](double length) { return std::max(1.0, length / width); };
    return along(box.xmax - box.xmin) * along(box.ymax - box.ymin) * along(clocks) *
           layers_at(settings, width);
  };
  double width = settings.lattice.cell;
  while (count(width) > std::clamp(settings.budget / 32.0, 1.0, kRoots)) width *= 2;

  const auto up_to = [&](double end, double first) {
    return static_cast<std::size_t>(std::max(1.0, std::ceil(end / width - first - 1e-9)));
  };
  const Point first = {std::floor(box.xmin / width + 1e-9), std::floor(box.ymin / width + 1e-9)};
  roots_ = {first, up_to(box.xmax, first.x), up_to(box.ymax, first.y),
            static_cast<std::size_t>(layers_at(settings, width)), 0};
  roots_.count = roots_.columns * roots_.rows * roots_.layers * up_to(clocks, 0);
  levels_[0].half.plan = width / 2;
  level_count_ = 0;
  add_level(), add_level();
}

void Posterior::add_level() {
  const double half = std::ldexp(levels_[0].half.plan, -int(level_count_));
  const double layers = layers_at(settings_, 2 * half);
  const double clock = has_clock() ? half * settings_.clock_scale : 0;
  const std::size_t end = level_count_ > 0 ? levels_[level_count_ - 1].end : 0;
  levels_[level_count_++] = {
      {half, (settings_.highest_z - settings_.lowest_z) / (2 * layers), clock},
      std::log(4 * half * half / layers * (has_clock() ? 2 * clock : 1)),
      end,
      end};
}

bool Posterior::advance(const Evidence& evidence, std::size_t cells) {
  Progress& now = progress_;
  const std::size_t limit = now.spent + std::min(cells, settings_.budget - now.spent);
  while (!now.is_done) {
    const bool has_roots = now.spent >= roots_.count;
    const std::size_t room = (limit - now.spent) / (has_roots ? children(now.depth) : 1);
    if (room == 0) return now.is_done = limit == settings_.budget;
    if (!has_roots) {
      add_roots(evidence, room);
      continue;
    }
    now.has_split |= refine(evidence, now.depth, std::min(now.most, room));
    if (++now.depth + 1 < level_count_) continue;
    const Level& last = levels_[now.depth];
    if (last.end > last.begin && level_count_ < levels_.size() &&
        last.half.plan > kFinest * settings_.resolution) {
      add_level();
    } else {
      end_sweep();
    }
  }
  return true;
}

void Posterior::end_sweep() {
  Progress& now = progress_;
  if (!now.has_split) {
    now.is_done = !settings_.weighs_by_distance || now.leverage > 0;
    if (now.is_done) return;
    const Fix so_far = moments();
    const double variance = so_far.covariance[0][0] + so_far.covariance[1][1];
    now.mean = so_far.mean, now.leverage = 1 / (kNearSpreads * kNearSpreads * variance);
    now.is_done = !(now.leverage > 0 && now.leverage < kInf);
  }
  now.most = std::min(8 * now.most, std::max(kFirstDive, settings_.budget / 64));
  now.depth = 0, now.has_split = false;
  check_interrupt();
}

void Posterior::add_roots(const Evidence& evidence, std::size_t most) {
  const CellSize half = levels_[0].half;
  const std::size_t count = std::min({most, kBatch, roots_.count - progress_.spent});
  std::array<State, kBatch> centres;
  for (std::size_t k = 0; k < count; ++k) {
    std::size_t rest = progress_.spent + k;
    const auto next = [&](std::size_t size) {
      return std::exchange(rest, rest / size) % size + 0.5;
    };
    const Point place = settings_.lattice.to_world(
        2 * half.plan * (roots_.first + Point{next(roots_.columns), next(roots_.rows)}));
    const double z = settings_.lowest_z + 2 * half.z * next(roots_.layers);
    centres[k] = {place.x, place.y, z, settings_.greatest_clock - 2 * half.clock * (rest + 0.5)};
  }
  add(evidence, 0, {centres.data(), count});
}

int Posterior::children(std::size_t depth) const {
  return 4 << (has_clock() + (levels_[depth + 1].half.z < levels_[depth].half.z));
}

bool Posterior::refine(const Evidence& evidence, std::size_t depth, std::size_t most) {
  Level& level = levels_[depth];
  const std::span<Cell> cells = cells_of(level);
  const double allowed = log_allowed(level);
  const auto chosen = std::partition(cells.begin(), cells.end(), [&](const Cell& cell) {
    if (cell.error == -kInf) return !(cell.mass > progress_.log_total + kLogCrowded);
    const bool may_hold_mode = cell.bound > progress_.best_value + 0.1;
    return !(may_hold_mode || may_hide_mass(cell, allowed));
  });
  if (chosen == cells.end()) return false;
  const std::size_t kept = cells.size() - std::min<std::size_t>(most, cells.end() - chosen);
  if (cells.begin() + kept != chosen) {
    std::nth_element(chosen, cells.begin() + kept, cells.end(),
                     [](const Cell& a, const Cell& b) { return a.error < b.error; });
  }
  LogSum left;
  for (const Cell& cell : cells.first(kept)) {
    if (cell.mass > left.log_scale() + kNegligible) left.add(cell.mass);
  }
  level.log_mass = left.log();
  recount();

  const CellSize half = levels_[depth + 1].half;
  const int count = children(depth);
  State offsets[16];
  for (int k = 0; k < count; ++k) {
    const auto to = [&](int bit, double step) { return k & bit ? step : -step; };
    offsets[k] = moved({}, {to(1, half.plan), to(2, half.plan),
                            to(count / 2, level.half.z - half.z), to(4, half.clock)});
  }
  std::array<State, kBatch> centres;
  for (std::size_t size = cells.size(); size > kept;) {
    std::size_t filled = 0;
    while (size > kept && filled < kBatch) {
      const State parent = cells_[level.begin + --size].centre;
      for (const State& by : std::span(offsets, count)) {
        centres[filled++] = {parent.x + by.x, parent.y + by.y, parent.z + by.z,
                             parent.clock + by.clock};
      }
    }
    resize(depth, size);
    add(evidence, depth + 1, {centres.data(), filled});
  }
  return true;
}

void Posterior::add(const Evidence& evidence, std::size_t depth, std::span<State> centres) {
  Level& level = levels_[depth];
  const double half = level.half.plan;
  progress_.spent += centres.size();
  if (settings_.support) {
    const auto outside = std::ranges::remove_if(
        centres, [&](const State& centre) { return share_inside(centre, half) == 0; });
    centres = centres.first(centres.size() - outside.size());
  }
  const auto is_resolved = [&](const State& centre) {
    return 2 * half <= settings_.resolution &&
           2 * half <= evidence.resolution({centre.x, centre.y}, std::numbers::sqrt2 * half);
  };
  std::array<double, kBatch> values, bounds;
  const bool are_resolved = std::ranges::all_of(centres, is_resolved);
  if (!are_resolved) {  // those that can hold next to nothing are not worth a value
    evidence.bound(centres, level.half, {bounds.data(), centres.size()});
    const double margin = settings_.has_isolated_peaks ? 0 : 4;
    const double least =
        std::min(log_allowed(level) - 3 - level.log_volume, progress_.best_value) - margin;
    std::size_t kept = 0;
    for (std::size_t i = 0; i < centres.size(); ++i) {
      centres[kept] = centres[i], bounds[kept] = bounds[i];
      kept += !(bounds[i] < least);
    }
    centres = centres.first(kept);
  }
  if (centres.empty()) return;
  evidence.evaluate(centres, {values.data(), centres.size()});

  resize(depth, level.end - level.begin + centres.size());
  const std::span<Cell> added = cells_of(level).last(centres.size());
  LogSum mass;
  mass.add(level.log_mass);
  for (std::size_t i = 0; i < centres.size(); ++i) {
    const double value = values[i], inside = share_inside(centres[i], half);
    const double log_volume = level.log_volume + (inside < 1 ? std::log(inside) : 0);
    if (inside == 1) progress_.best_value = std::max(progress_.best_value, value);
    Cell& cell = added[i] = {centres[i], value, value, value + log_volume, -kInf};
    if (!are_resolved && !is_resolved(centres[i])) {
      const double relative_error = inside < 1 ? 1 : kLeastError + std::abs(bounds[i] - value);
      cell.bound = std::max(value, bounds[i]);
      cell.error = cell.bound + log_volume + (relative_error < 1 ? std::log(relative_error) : 0);
    }
    if (cell.mass > mass.log_scale() + kNegligible) mass.add(cell.mass);
  }
  level.log_mass = mass.log();
  recount();
}

/// Changes a level at its end. The order within a level does not matter, so those below make way
/// by moving cells from one of their ends to the other.
void Posterior::resize(std::size_t depth, std::size_t size) {
  const std::ptrdiff_t shift = levels_[depth].begin + size - levels_[depth].end;
  const std::size_t total = levels_[level_count_ - 1].end + shift;
  if (total > cells_.size()) cells_.resize(total);
  levels_[depth].end += shift;
  for (std::size_t k = depth + 1; k < level_count_; ++k) {
    Level& level = levels_[shift > 0 ? level_count_ + depth - k : k];
    const auto count = std::min<std::ptrdiff_t>(std::abs(shift), level.end - level.begin);
    Cell *const begin = cells_.data() + level.begin, *const end = cells_.data() + level.end;
    if (shift > 0) std::copy_n(begin, count, end + shift - count);
    if (shift < 0) std::copy_n(end - count, count, begin + shift);
    level.begin += shift, level.end += shift;
  }
}

/// What a cell's bound times its volume may come to. An isolated peak fills just one resolved cell.
double Posterior::log_allowed(const Level& level) const {
  const double widths =
      settings_.has_isolated_peaks ? 2 * level.half.plan / settings_.resolution : 1;
  return progress_.log_total + std::log(settings_.tolerance) +
         (has_clock() ? 3 : 2) * std::log(std::max(1.0, widths));
}

bool Posterior::may_hide_mass(const Cell& cell, double allowed) const {
  if (cell.error > allowed) return true;
  if (progress_.leverage == 0 || cell.error < allowed - kLogMostLeverage) return false;
  const Point away = Point{cell.centre.x, cell.centre.y} - progress_.mean;
  return cell.error + std::log(progress_.leverage * dot(away, away)) > allowed;
}

void Posterior::recount() {
  LogSum total;
  for (const Level& level : levels()) total.add(level.log_mass);
  progress_.log_total = total.log();
}

// Exact if the lattice is not turned.
double Posterior::share_inside(const State& centre, double half) const {
  if (!settings_.support) return 1;
  const Point axis = settings_.lattice.axis;
  half *= std::abs(axis.x) + std::abs(axis.y);
  const auto share = [&](double x, double low, double high) {
    const double outside = std::max(0.0, half + (x - high)) + std::max(0.0, half + (low - x));
    return outside < 1e-6 * half ? 1 : std::max(0.0, 1 - outside / (2 * half));
  };
  const Bounds& support = *settings_.support;
  return share(centre.x, support.xmin, support.xmax) * share(centre.y, support.ymin, support.ymax);
}

}  // namespace firstpath
