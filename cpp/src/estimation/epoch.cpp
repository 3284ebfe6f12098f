#include "estimation/epoch.hpp"

#include <algorithm>
#include <cmath>

#include "support/checks.hpp"
#include "support/interrupt.hpp"

namespace firstpath {
namespace {

Bounds overlap(const Bounds& a, const Bounds& b) {
  return {std::max(a.xmin, b.xmin), std::max(a.ymin, b.ymin), std::min(a.xmax, b.xmax),
          std::min(a.ymax, b.ymax)};
}

bool has_area(const Bounds& box) { return box.xmin < box.xmax && box.ymin < box.ymax; }

}  // namespace

Epoch::Epoch(const Site& site, const Measurements& measured, Clock clock)
    : site_(site), clock_(clock), heard_(measured.ranges.size()) {
  site.check(measured);
  std::size_t next = 0;
  heard_.resize(site.gather(measured, next, heard_));
  for (const Heard& each : heard_) {
    range_count_ += !std::isnan(each.range);
    noise_ = std::min<double>(noise_, each.anchor->noise);
  }
  if (clock && range_count_ > 0) require_between("clock", *clock, -1e12, 1e12, "m");
  if (site.paths()) lattice_ = site.lattice();
}

void Epoch::weigh(std::span<const Heard> heard, std::span<const State> states,
                  const Weighing& weighing, double* out) const {
  constexpr std::ptrdiff_t kStride = sizeof(State) / sizeof(double);
  const std::size_t batch = 4'000'000 / (heard.size() + 1);  // a few hundredths of a second
  for (std::size_t start = 0; start < states.size(); start += batch) {
    if (start > 0) check_interrupt();
    const State& first = states[start];
    const Particles particles{{&first.x, std::min(batch, states.size() - start), 2, kStride, 1},
                              site_.plan().middle_z(),
                              &first.clock,
                              kStride};
    site_.kernel().log_weights(heard.data(), heard.size(), particles, weighing, out + start);
  }
}

void Epoch::evaluate(std::span<const State> states, std::span<double> out) const {
  weigh(heard_, states, {}, out.data());
}

void Epoch::bound(std::span<const State> centres, double half, std::span<double> out) const {
  const double radius = std::sqrt(2.0) * half;
  const Weighing slack{float(radius), float(radius + (seeks_clock() ? half : 0))};
  const int level = site_.paths() ? std::ilogb(3 * half / lattice_.cell) : 0;
  if (level <= 0) return weigh(heard_, centres, slack, out.data());
  std::vector<Heard> tiled = heard_;
  for (Heard& each : tiled)
    each.tiles = &(*site_.paths())[each.anchor - site_.views().data()].tiles(level);
  weigh(tiled, centres, slack, out.data());
}

SearchSettings Epoch::search(std::optional<Bounds> within, const SearchPreset& preset) const {
  const LocalizerSettings& settings = site_.settings();
  const double reach = settings.reach;
  Bounds reached = kNoBounds, box = kNoBounds;  // in the world's frame, and in the lattice's
  std::vector<double> ranges;
  for (const Heard& each : heard_) {
    const Point place = {each.anchor->x, each.anchor->y};
    for (const Point way : {Point{-reach, -reach}, Point{reach, reach}}) {
      reached = extended(reached, place + way);
      box = extended(box, lattice_.from_world(place) + way);
    }
    if (!std::isnan(each.range)) ranges.push_back(each.range - each.anchor->offset);
  }

  SearchSettings search{lattice_, box, settings.bounds};
  if (within) {
    const Bounds both = overlap(*within, settings.bounds.value_or(*within));
    search.support = has_area(both) ? both : *within;
  }
  if (search.support || !site_.paths()) {  // a map's own tables end at the reach
    const Bounds both = overlap(search.support.value_or(reached), reached);
    if (has_area(both)) search.support = both;
    const auto [xmin, ymin, xmax, ymax] = *search.support;
    if (!site_.paths())
      search.lattice = {{xmin, ymin}, {1, 0}, std::max(xmax - xmin, ymax - ymin) / 64};
    search.box = kNoBounds;
    for (const Point corner : {Point{xmin, ymin}, {xmin, ymax}, {xmax, ymin}, {xmax, ymax}}) {
      search.box = extended(search.box, search.lattice.from_world(corner));
    }
  }

  search.least_clock = search.greatest_clock = clock_.value_or(0);
  if (seeks_clock()) {  // fewer than half of the ranges are outliers
    std::ranges::sort(ranges);
    const double low = std::clamp(ranges[(ranges.size() - 1) / 2], -1e12, 1e12);
    const double high = std::clamp(ranges[ranges.size() / 2], low, low + 10 * reach);
    search.least_clock = low - kLongestPath * reach - 8 * noise_;
    search.greatest_clock = high + 8 * noise_;
  }
  // The midpoint rule is all but exact on a bell that is sampled once a deviation.
  search.resolution = 2 * noise_ / std::sqrt(heard_.size());
  if (site_.paths()) search.resolution = std::min(search.resolution, lattice_.cell);
  search.resolution /= preset.refinement;
  search.weighs_by_distance = preset.seeks_faint_modes && !seeks_clock();
  search.has_isolated_peaks = site_.paths() && !search.weighs_by_distance;
  search.tolerance = (search.has_isolated_peaks ? preset.tolerance_on_map : preset.tolerance) *
                     (seeks_clock() ? 4 : 1);
  search.budget = seeks_clock() ? 400'000 : 100'000;
  return search;
}

int Epoch::unexplained(const State& at) const {
  int count = 0;
  for (const Heard& each : heard_) {
    double all, explained;
    weigh({&each, 1}, {&at, 1}, {}, &all);
    weigh({&each, 1}, {&at, 1}, {.is_explained_only = true}, &explained);
    count += explained < all - std::log(2.0);
  }
  return count;
}

Fix Epoch::completed(Fix fix, const State& mode) const {
  site_.add_systematic_error(fix, heard_, seeks_clock());
  fix.z = site_.plan().middle_z(), fix.z_std = 0;
  fix.mode = {mode.x, mode.y};
  fix.unexplained = unexplained(mode);
  if (!seeks_clock()) fix.clock = clock_.value_or(kNan);
  return fix;
}

Fix locate(const Epoch& epoch) {
  if (epoch.is_empty()) return {};
  const SearchSettings search = epoch.search({}, kFixSearch);
  const Posterior posterior(epoch, search);
  return epoch.completed(posterior.moments(), posterior.mode(search.resolution / 200));
}

}  // namespace firstpath
