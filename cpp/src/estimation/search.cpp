// How the tree grows. A narrow dive finds a good part of the mass; ever wider sweeps through the
// levels then have that to compare with.
#include "estimation/search.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/logspace.hpp"
#include "support/interrupt.hpp"

namespace firstpath {
namespace {

constexpr double kRoots = 256;         // about the most cells at the start
constexpr std::size_t kFirstDive = 8;  // cells split at each level, before the total is known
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

}  // namespace

Posterior::Posterior(const Evidence& evidence, const SearchSettings& settings)
    : evidence_(evidence), settings_(settings) {
  add_roots();
  for (std::size_t most = kFirstDive; spent_ < settings_.budget;) {
    if (!sweep(most)) {
      if (!settings_.weighs_by_distance || leverage_ > 0) break;
      const Fix so_far = moments();
      const double variance = so_far.covariance[0][0] + so_far.covariance[1][1];
      mean_ = so_far.mean, leverage_ = 1 / (kNearSpreads * kNearSpreads * variance);
      if (!(leverage_ > 0 && leverage_ < kInf)) break;
    }
    most = std::min(8 * most, settings_.budget / 64);
    check_interrupt();
  }
  weigh_deferred();
}

/// Into how many layers cells of this width cut the heights: a power of two.
double Posterior::layers_at(double width) const {
  if (!has_height()) return 1;
  const double span =
      std::max(settings_.highest_z - settings_.lowest_z, kFewestLayers * settings_.resolution);
  return std::exp2(std::max(0.0, std::ceil(std::log2(span / (kTallest * width)))));
}

void Posterior::add_level(double half) {
  const double height = (settings_.highest_z - settings_.lowest_z) / layers_at(2 * half);
  levels_.push_back({{half, height / 2}, std::log(4 * half * half * (has_height() ? height : 1))});
}

void Posterior::add_roots() {
  const Bounds& box = settings_.box;
  const auto count = [&](double width) {
    const auto along = [&](double length) { return std::max(1.0, length / width); };
    return along(box.xmax - box.xmin) * along(box.ymax - box.ymin) * layers_at(width);
  };
  double width = settings_.lattice.cell;
  while (count(width) > kRoots) width *= 2;
  add_level(width / 2);

  const auto for_each_middle = [&](double low, double high, auto visit) {
    const double first = std::floor(low / width + 1e-9);
    for (double k = 0; k == 0 || k < (high / width - first) - 1e-9; ++k) {
      visit((first + k + 0.5) * width);
    }
  };
  for (double layer = 0; layer < layers_at(width); ++layer) {
    const double z = settings_.lowest_z + (2 * layer + 1) * levels_[0].half.z;
    for_each_middle(box.ymin, box.ymax, [&](double y) {
      for_each_middle(box.xmin, box.xmax, [&](double x) {
        const Point place = settings_.lattice.to_world({x, y});
        centres_.push_back({place.x, place.y, z});
      });
    });
  }
  add(levels_[0]);
}

/// Splits up to `most` cells of each level, and returns whether there were any.
bool Posterior::sweep(std::size_t most) {
  bool has_split = false;
  for (std::size_t depth = 0; depth < levels_.size(); ++depth) {
    if (levels_[depth].half.plan > kFinest * settings_.resolution) has_split |= refine(depth, most);
  }
  return has_split;
}

bool Posterior::refine(std::size_t depth, std::size_t most) {
  if (levels_[depth].cells.empty()) return false;
  if (depth + 1 == levels_.size()) add_level(levels_[depth].half.plan / 2);
  Level& level = levels_[depth];
  const double allowed = log_allowed(level), crowded = log_total_ + kLogCrowded;
  auto chosen = std::partition(level.cells.begin(), level.cells.end(), [&](const Cell& cell) {
    if (cell.error == -kInf) return !(cell.mass > crowded);
    const bool may_hold_mode = cell.bound > best_value_ + 0.1;
    return !(may_hold_mode || may_hide_mass(cell, allowed));
  });
  if (chosen == level.cells.end()) return false;
  if (level.cells.end() - chosen > static_cast<std::ptrdiff_t>(most)) {
    std::nth_element(chosen, level.cells.end() - most, level.cells.end(),
                     [](const Cell& a, const Cell& b) { return a.error < b.error; });
    chosen = level.cells.end() - most;
  }

  const double step = level.half.plan / 2, rise = level.half.z - levels_[depth + 1].half.z;
  centres_.clear();
  for (auto cell = chosen; cell != level.cells.end(); ++cell) {
    for (int k = 0; k < (rise > 0 ? 8 : 4); ++k) {
      const auto to = [&](int bit, double length) { return k & bit ? length : -length; };
      centres_.push_back(moved(cell->centre, {to(1, step), to(2, step)}, to(4, rise)));
    }
  }
  level.cells.erase(chosen, level.cells.end());
  LogSum left;
  for (const Cell& cell : level.cells) {
    if (cell.mass > left.log_scale() + kNegligible) left.add(cell.mass);
  }
  level.log_mass = left.log();
  recount();
  add(levels_[depth + 1]);
  return true;
}

/// Makes cells of `centres_`, but for those that can hold next to nothing.
void Posterior::add(Level& level) {
  const double half = level.half.plan;
  if (settings_.support) {
    std::erase_if(centres_, [&](const State& centre) { return share_inside(centre, half) == 0; });
  }
  spent_ += centres_.size();
  if (std::ranges::all_of(centres_, [&](const State& c) { return is_resolved(c, half); })) {
    return weigh(level, false);
  }
  bounds_.resize(centres_.size());
  evidence_.log_bounds(centres_, level.half, bounds_);
  const double least = least_bound(level);
  std::size_t kept = 0;
  for (std::size_t i = 0; i < centres_.size(); ++i) {
    centres_[kept] = centres_[i], bounds_[kept] = bounds_[i];
    kept += !(bounds_[i] < least);
  }
  centres_.resize(kept);
  if (!defers_values(level)) return weigh(level, true);
  for (std::size_t i = 0; i < kept; ++i) {
    level.cells.push_back({centres_[i], -kInf, bounds_[i], -kInf, bounds_[i] + level.log_volume});
  }
}

void Posterior::weigh(Level& level, bool has_bounds) {
  if (centres_.empty()) return;
  values_.resize(centres_.size()), clocks_.resize(centres_.size());
  evidence_.log_likelihoods(centres_, values_, clocks_);
  LogSum mass;
  mass.add(level.log_mass);
  for (std::size_t i = 0; i < centres_.size(); ++i) {
    centres_[i].clock = clocks_[i];
    const double value = values_[i], inside = share_inside(centres_[i], level.half.plan);
    const double log_volume = level.log_volume + (inside < 1 ? std::log(inside) : 0);
    if (inside == 1) best_value_ = std::max(best_value_, value);
    Cell cell = {centres_[i], value, value, value + log_volume, -kInf};
    if (has_bounds && !is_resolved(centres_[i], level.half.plan)) {
      const double relative_error = inside < 1 ? 1 : kLeastError + std::abs(bounds_[i] - value);
      cell.bound = std::max(value, bounds_[i]);
      cell.error = cell.bound + log_volume + (relative_error < 1 ? std::log(relative_error) : 0);
    }
    level.cells.push_back(cell);
    if (cell.mass > mass.log_scale() + kNegligible) mass.add(cell.mass);
  }
  level.log_mass = mass.log();
  recount();
}

/// Among isolated peaks, the value at a wide cell's centre is no guide to the search. It only adds
/// to the background, if the cell is left whole.
bool Posterior::defers_values(const Level& level) const {
  return settings_.has_isolated_peaks && level.half.plan >= settings_.lattice.cell;
}

void Posterior::weigh_deferred() {
  for (Level& level : levels_) {
    if (!defers_values(level)) return;
    centres_.clear();
    const double least = least_bound(level);
    for (const Cell& cell : level.cells) {
      if (!(cell.bound < least)) centres_.push_back(cell.centre);
    }
    level.cells.clear();
    weigh(level, false);
  }
}

bool Posterior::is_resolved(const State& centre, double half) const {
  const Point place = {centre.x, centre.y};
  const double radius = std::numbers::sqrt2 * half;
  return 2 * half <= settings_.resolution * evidence_.dilution(place, radius) &&
         2 * half <= evidence_.resolution(place, radius);
}

/// What a cell's bound times its volume may come to. An isolated peak fills just one resolved cell.
double Posterior::log_allowed(const Level& level) const {
  const double widths =
      settings_.has_isolated_peaks ? 2 * level.half.plan / settings_.resolution : 1;
  return log_total_ + std::log(settings_.tolerance) + 2 * std::log(std::max(1.0, widths));
}

/// Of a cell that is worth keeping.
double Posterior::least_bound(const Level& level) const {
  const double margin = settings_.has_isolated_peaks ? 0 : 4;
  return std::min(log_allowed(level) - 3 - level.log_volume, best_value_) - margin;
}

bool Posterior::may_hide_mass(const Cell& cell, double allowed) const {
  if (cell.error > allowed) return true;
  if (leverage_ == 0 || cell.error < allowed - kLogMostLeverage) return false;
  const Point away = Point{cell.centre.x, cell.centre.y} - mean_;
  return cell.error + std::log(leverage_ * dot(away, away)) > allowed;
}

void Posterior::recount() {
  LogSum total;
  for (const Level& level : levels_) total.add(level.log_mass);
  log_total_ = total.log();
}

/// `by` is in the lattice's frame.
State Posterior::moved(const State& state, Point by, double rise) const {
  by = rotate(by, settings_.lattice.axis);
  return {state.x + by.x, state.y + by.y, state.z + rise, state.clock};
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
