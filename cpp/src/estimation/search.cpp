#include "estimation/search.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/logspace.hpp"
#include "support/interrupt.hpp"

namespace firstpath {
namespace {

constexpr double kRoots = 256;         // about the most cells at the start
constexpr std::size_t kFirstDive = 8;  // cells split at each level, before the total is known
constexpr double kNegligible = -25;    // a log-share that changes no sum
constexpr double kNearSpreads =
    5;  // past which a cell matters more to the covariance than the mass
constexpr double kLogMostLeverage = 5;
// A cell with more than this share is split below the resolution too, down to a 64th of it.
const double kLogCrowded = std::log(0.2);

}  // namespace

void Moments::add(const State& state, double weight) {
  if (!(weight > 0)) return;
  const double share = weight / (total_ += weight), x = state.x - mean_.x, y = state.y - mean_.y;
  mean_ = {mean_.x + share * x, mean_.y + share * y, mean_.z + share * (state.z - mean_.z),
           mean_.clock + share * (state.clock - mean_.clock)};
  weight *= 1 - share;
  xx_ += weight * x * x, xy_ += weight * x * y, yy_ += weight * y * y;
}

Fix Moments::fix() const {
  return {.mean = {mean_.x, mean_.y},
          .covariance = {{xx_ / total_, xy_ / total_}, {xy_ / total_, yy_ / total_}},
          .clock = mean_.clock};
}

// A narrow dive finds a good part of the mass. Ever wider ones then have that to compare with.
Posterior::Posterior(const Evidence& evidence, const SearchSettings& settings)
    : evidence_(evidence),
      settings_(settings),
      has_clock_(settings.greatest_clock > settings.least_clock) {
  add_roots();
  for (std::size_t most = kFirstDive; spent_ < settings_.budget;) {
    bool has_split = false;
    for (std::size_t depth = 0; depth + 1 < levels_.size(); ++depth) {
      has_split |= refine(depth, most);
    }
    if (!has_split) {
      if (!settings_.weighs_by_distance || leverage_ > 0) break;
      const Fix so_far = moments();
      const double variance = so_far.covariance[0][0] + so_far.covariance[1][1];
      mean_ = so_far.mean, leverage_ = 1 / (kNearSpreads * kNearSpreads * variance);
      if (!(leverage_ > 0 && leverage_ < kInf)) break;
    }
    most = std::min(8 * most, settings_.budget / 64);
    check_interrupt();
  }
}

void Posterior::add_roots() {
  const Bounds& box = settings_.box;
  const double clocks = settings_.greatest_clock - settings_.least_clock;
  const auto count = [&](double width) {
    const auto along = [&](double length) { return std::max(1.0, length / width); };
    return along(box.xmax - box.xmin) * along(box.ymax - box.ymin) * along(clocks);
  };
  double width = settings_.lattice.cell;
  while (count(width) > kRoots) width *= 2;
  for (double half = width / 2; levels_.empty() || 128 * half > settings_.resolution; half /= 2) {
    levels_.push_back({half});
  }

  const auto middles = [&](double low, double high) {
    const double first = std::floor(low / width + 1e-9);
    std::vector<double> found = {(first + 0.5) * width};
    for (double k = 1; k < (high / width - first) - 1e-9; ++k) {
      found.push_back((first + k + 0.5) * width);
    }
    return found;
  };
  std::vector<State> centres;
  const auto xs = middles(box.xmin, box.xmax), ys = middles(box.ymin, box.ymax);
  for (const double clock : has_clock_ ? middles(0, clocks) : std::vector{0.0}) {
    for (const double y : ys) {
      for (const double x : xs) {
        const Point p = settings_.lattice.to_world({x, y});
        centres.push_back(
            {p.x, p.y, 0, has_clock_ ? settings_.greatest_clock - clock : settings_.least_clock});
      }
    }
  }
  add(levels_[0], centres);
}

bool Posterior::refine(std::size_t depth, std::size_t most) {
  Level& level = levels_[depth];
  const bool is_resolved = 2 * level.half <= settings_.resolution;
  const double allowed = log_allowed(level);
  auto chosen = std::partition(level.cells.begin(), level.cells.end(), [&](const Cell& cell) {
    if (is_resolved) return !(cell.mass > log_total_ + kLogCrowded);
    const bool may_hold_mode = cell.bound > best_value_ + 0.1;
    return !(may_hold_mode || may_hide_mass(cell, allowed));
  });
  if (chosen == level.cells.end()) return false;
  if (level.cells.end() - chosen > static_cast<std::ptrdiff_t>(most)) {
    std::nth_element(chosen, level.cells.end() - most, level.cells.end(),
                     [](const Cell& a, const Cell& b) { return a.error < b.error; });
    chosen = level.cells.end() - most;
  }

  const double step = level.half / 2;
  const int children = has_clock_ ? 8 : 4;
  std::vector<State> centres;
  centres.reserve(children * (level.cells.end() - chosen));
  for (auto cell = chosen; cell != level.cells.end(); ++cell) {
    for (int k = 0; k < children; ++k) {
      const auto to = [&](int bit) { return k & bit ? step : -step; };
      centres.push_back(moved(cell->centre, {to(1), to(2)}, has_clock_ ? to(4) : 0));
    }
  }
  level.cells.erase(chosen, level.cells.end());
  LogSum left;
  for (const Cell& cell : level.cells) {
    if (cell.mass > left.log_scale() + kNegligible) left.add(cell.mass);
  }
  level.log_mass = left.log();
  recount();
  add(levels_[depth + 1], centres);
  return true;
}

void Posterior::add(Level& level, std::vector<State>& centres) {
  if (settings_.support) {
    std::erase_if(centres, [&](const State& c) { return share_inside(c, level.half) == 0; });
  }
  if (centres.empty()) return;
  spent_ += centres.size();
  const double log_volume = (has_clock_ ? 3 : 2) * std::log(2 * level.half);
  const bool is_resolved = 2 * level.half <= settings_.resolution;
  bounds_.assign(centres.size(), -kInf);
  if (!is_resolved) {  // those that can hold next to nothing are not worth a value
    evidence_.bound(centres, level.half, bounds_);
    const double margin = settings_.has_isolated_peaks ? 0 : 4;
    const double least = std::min(log_allowed(level) - 3 - log_volume, best_value_) - margin;
    std::size_t kept = 0;
    for (std::size_t i = 0; i < centres.size(); ++i) {
      centres[kept] = centres[i], bounds_[kept] = bounds_[i];
      kept += !(bounds_[i] < least);
    }
    centres.resize(kept);
    if (kept == 0) return;
  }
  values_.resize(centres.size());
  evidence_.evaluate(centres, values_);

  LogSum mass;
  mass.add(level.log_mass);
  for (std::size_t i = 0; i < centres.size(); ++i) {
    const double value = values_[i], bound = std::max(value, bounds_[i]);
    // Even a flat cell counts as a little off, so that none holds too much.
    double relative_error = 0.02 + std::abs(bounds_[i] - value), log_size = log_volume;
    if (const double inside = share_inside(centres[i], level.half); inside < 1) {
      log_size += std::log(inside), relative_error = 1;
    } else {
      best_value_ = std::max(best_value_, value);
    }
    level.cells.push_back({centres[i], value, bound, value + log_size,
                           bound + log_size + (relative_error < 1 ? std::log(relative_error) : 0)});
    if (value + log_size > mass.log_scale() + kNegligible) mass.add(value + log_size);
  }
  level.log_mass = mass.log();
  recount();
}

/// What a cell's bound times its volume may come to. An isolated peak fills just one resolved cell.
double Posterior::log_allowed(const Level& level) const {
  const double widths = settings_.has_isolated_peaks ? 2 * level.half / settings_.resolution : 1;
  return log_total_ + std::log(settings_.tolerance) +
         (has_clock_ ? 3 : 2) * std::log(std::max(1.0, widths));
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

State Posterior::moved(const State& state, Point by, double clock) const {
  by = rotate(by, settings_.lattice.axis);
  return {state.x + by.x, state.y + by.y, state.z, state.clock + clock};
}

State Posterior::clamped(State state) const {
  if (const auto& support = settings_.support) {
    state.x = std::clamp(state.x, support->xmin, support->xmax);
    state.y = std::clamp(state.y, support->ymin, support->ymax);
  }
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

Fix Posterior::moments() const {
  Moments sums;
  for_each_mass(
      [&](const Cell& cell, double, double share) { sums.add(clamped(cell.centre), share); });
  return sums.fix();
}

// From the best cell, on ever finer grids. A grid whose best point is on its rim moves on unshrunk.
State Posterior::mode(double precision) const {
  State best{};
  double step = 0, top = -kInf;
  for (const Level& level : levels_) {
    for (const Cell& cell : level.cells) {
      if (cell.value > top) best = clamped(cell.centre), top = cell.value, step = level.half;
    }
  }
  const int reach = has_clock_ ? 1 : 2;
  std::vector<State> trials;
  std::vector<double> values;
  for (int round = 0; round < 100 && step > precision; ++round) {
    trials.assign(1, best);
    for (int k = -has_clock_; k <= has_clock_; ++k) {
      for (int j = -reach; j <= reach; ++j) {
        for (int i = -reach; i <= reach; ++i) {
          if (i || j || k) trials.push_back(clamped(moved(best, {i * step, j * step}, k * step)));
        }
      }
    }
    values.resize(trials.size());
    evidence_.evaluate(trials, values);
    const State next = trials[std::ranges::max_element(values) - values.begin()];
    const double shift = std::hypot(next.x - best.x, next.y - best.y, next.clock - best.clock);
    if (shift < (reach - 0.1) * step) step /= 2;
    best = next;
  }
  return best;
}

std::vector<State> Posterior::draw(std::size_t count, RandomStream& random) const {
  std::vector<State> draws;
  double due = random.uniform();
  for_each_mass([&](const Cell& cell, double half, double share) {
    const auto within = [&] { return half * (2 * random.uniform() - 1); };
    for (due += share * count; due >= 1 && draws.size() < count; due -= 1) {
      const Point by = {within(), within()};
      draws.push_back(clamped(moved(cell.centre, by, has_clock_ ? within() : 0)));
    }
  });
  draws.resize(count, draws.empty() ? mode(kInf) : draws.back());  // what rounding left over
  return draws;
}

}  // namespace firstpath
