#include "estimation/epoch.hpp"

#include <algorithm>
#include <cmath>

#include "simd/dispatch.hpp"
#include "support/checks.hpp"
#include "support/interrupt.hpp"

namespace firstpath {
namespace {

// The midpoint rule is all but exact on a bell that is sampled once a deviation. Measurements
// seldom all point one way, so a cell may be this many of the deviations that they would then give.
constexpr double kResolvedSpreads = 2;
constexpr double kUsualDetour = 1.0 / 6;  // of a reflected path, over the reach
// How much farther above its values a bound lies, when the clock is integrated out.
constexpr double kClockLooseness = 8;
// With an unknown clock, so few ranges fit whole areas of a map, and faint ones count.
constexpr std::size_t kFewRanges = 3;
constexpr double kNearest = 0.01;  // metres from an anchor, within which its angle is not resolved

Bounds overlap(const Bounds& a, const Bounds& b) {
  return {std::max(a.xmin, b.xmin), std::max(a.ymin, b.ymin), std::min(a.xmax, b.xmax),
          std::min(a.ymax, b.ymax)};
}

bool has_area(const Bounds& box) { return box.xmin < box.xmax && box.ymin < box.ymax; }

/// Calls `work(some, start)` on a few hundredths of a second's worth at a time.
template <class Work>
void in_batches(const Particles& particles, std::size_t terms, Work work) {
  const std::size_t batch = 4'000'000 / (terms + 1), size = particles.positions.size;
  for (std::size_t start = 0; start < size; start += batch) {
    if (start > 0) check_interrupt();
    Particles some = particles;
    some.positions.size = std::min(batch, size - start);
    some.positions.data += std::ptrdiff_t(start) * some.positions.stride;
    some.clock += std::ptrdiff_t(start) * some.clock_stride;
    work(some, start);
  }
}

}  // namespace

Epoch::Epoch(const Site& site, const Measurements& measured, Clock clock)
    : site_(&site), room_(measured.ranges.size()) {
  reset(measured, clock);
}

void Epoch::reset(const Measurements& measured, Clock clock) {
  site_->check(measured);
  if (clock && !std::ranges::all_of(measured.ranges, [](double r) { return std::isnan(r); })) {
    require_between("clock", *clock, -1e12, 1e12, "m");
  }
  if (room_.size() < measured.ranges.size()) room_.resize(measured.ranges.size());
  std::size_t next = 0;
  reset({room_.data(), site_->gather(measured, next, room_)}, clock);
}

void Epoch::reset(std::span<const Heard> heard, Clock clock) {
  if (room_.size() < heard.size()) room_.resize(heard.size());
  clock_ = clock, size_ = range_count_ = angle_count_ = 0, noise_ = kInf;
  for (const Heard& each : heard) {
    room_[size_++] = each;
    range_count_ += !std::isnan(each.range), angle_count_ += !std::isnan(each.cos);
    noise_ = std::min<double>(noise_, each.anchor->noise);
  }
  aperture_ = kInf;
  if (seeks_clock()) choose_pilots();
  if (seeks_clock() && !site_->settings().scene) enclose_anchors();
}

void Epoch::enclose_anchors() {
  Bounds box = kNoBounds;
  for (const Heard& each : heard()) box = extended(box, {each.anchor->x, each.anchor->y});
  middle_ = {(box.xmin + box.xmax) / 2, (box.ymin + box.ymax) / 2};
  aperture_ = noise_;
  for (const Heard& each : heard()) {
    const AnchorView& a = *each.anchor;
    aperture_ = std::max(aperture_,
                         std::hypot(a.x - middle_.x, a.y - middle_.y, a.z - heard()[0].anchor->z));
  }
}

// From afar all anchors lie in nearly one direction, and the clock takes up what their ranges have
// in common. Within a sphere that subtends a half angle t, no range changes against the middle's by
// more than 2 sin(t / 2) of a step: under 1.1 sin t, if that sine is below 1 / 1.4.
double Epoch::dilution(Point place, double radius) const {
  if (aperture_ == kInf) return 1;
  const Point away = place - middle_;
  const double ratio = (std::sqrt(dot(away, away)) - radius) / aperture_;
  return ratio > 1.4 ? ratio / 1.1 : 1;
}

std::span<Heard> Epoch::pilots() const {
  return {pilots_.data(), seeks_clock() ? std::min(range_count_, pilots_.size()) : 0};
}

// The shortest ranges are the likeliest to follow a known path.
void Epoch::choose_pilots() {
  const auto length = [](const Heard& each) {
    return std::isnan(each.range) ? kInf : each.range - each.anchor->offset;
  };
  std::ranges::partial_sort_copy(heard(), pilots(), {}, length, length);
  const LocalizerSettings& settings = site_->settings();
  const AnchorView &first = *pilots().front().anchor, &last = *pilots().back().anchor;
  const double through = first.penetration_bias + first.walls.bias +
                         first.walls.slope * std::hypot(first.x - last.x, first.y - last.y);
  usual_delay_ =
      std::max(noise_, settings.penetration > 0.5 ? through : kUsualDetour * settings.reach);
}

Particles Epoch::particles_of(std::span<const State> states) const {
  constexpr std::ptrdiff_t kStride = sizeof(State) / sizeof(double);
  return {view_of(positions_of(states, seeks_height() ? 3 : 2)), site_->plan().middle_z(),
          states.empty() ? nullptr : &states[0].clock, kStride};
}

void Epoch::weigh(std::span<const Heard> heard, Particles particles, const Weighing& weighing,
                  double* out) const {
  in_batches(particles, heard.size(), [&](const Particles& some, std::size_t start) {
    site_->kernel().log_weights(heard.data(), heard.size(), some, weighing, out + start);
  });
}

void Epoch::weigh_places(std::span<const State> places, const Weighing& weighing, double* out,
                         double* clocks) const {
  Particles particles = particles_of(places);
  const double known = range_count_ > 0 ? clock_.value_or(0) : 0;
  particles.clock = &known, particles.clock_stride = 0;
  if (!seeks_clock()) {
    if (clocks) std::fill_n(clocks, places.size(), clock_.value_or(0));
    return weigh(heard(), particles, weighing, out);
  }
  const bool has_tail = !site_->paths() || site_->settings().penetration > 0;
  const ClockProblem problem{room_.data(),
                             size_,
                             pilots_.data(),
                             pilots().size(),
                             float(usual_delay_),
                             has_tail,
                             range_count_ > pilots().size()};
  in_batches(particles, 5 * size_, [&](const Particles& some, std::size_t start) {
    kernels<ClockKernels>().integrate(problem, some, weighing, out + start,
                                      clocks ? clocks + start : nullptr);
  });
}

/// No path's length changes by more than the receiver moves. A cell that is wider than the map's
/// is bounded by tiles, which have the lengths over their whole square, but at one height.
Weighing Epoch::slack_for(CellSize half) const {
  const int level = site_->paths() ? std::ilogb(3 * half.plan / site_->lattice().cell) : 0;
  for (const std::span<Heard> all : {std::span(room_.data(), size_), pilots()}) {
    for (Heard& each : all) {
      const std::size_t anchor = each.anchor - site_->views().data();
      each.tiles = level > 0 ? &(*site_->paths())[anchor].tiles(level) : nullptr;
    }
  }
  const double radius = std::numbers::sqrt2 * half.plan;
  const double in_space = level > 0 ? radius + half.z : std::hypot(radius, half.z);
  return {float(radius), float(in_space)};
}

void Epoch::evaluate(std::span<const State> states, std::span<double> out) const {
  weigh(heard(), particles_of(states), {}, out.data());
}

void Epoch::log_likelihoods(std::span<const State> places, std::span<double> out,
                            std::span<double> clocks) const {
  weigh_places(places, {}, out.data(), clocks.empty() ? nullptr : clocks.data());
}

void Epoch::log_bounds(std::span<const State> centres, CellSize half, std::span<double> out) const {
  const Weighing slack = slack_for(half);
  if (aperture_ == kInf) return weigh_places(centres, slack, out.data(), nullptr);
  // A call has one slack, so the cells go in groups, by octaves of their dilution.
  constexpr std::size_t kChunk = 256;
  for (std::size_t start = 0; start < centres.size(); start += kChunk) {
    const auto chunk = centres.subspan(start, std::min(kChunk, centres.size() - start));
    int octaves[kChunk];
    for (std::size_t i = 0; i < chunk.size(); ++i) {
      octaves[i] =
          std::ilogb(std::min(dilution({chunk[i].x, chunk[i].y}, slack.position_slack), 64.0));
    }
    for (int octave = *std::max_element(octaves, octaves + chunk.size()); octave >= 0; --octave) {
      State group[kChunk];
      double bounds[kChunk];
      std::size_t count = 0;
      for (std::size_t i = 0; i < chunk.size(); ++i) {
        if (octaves[i] == octave) group[count++] = chunk[i];
      }
      Weighing diluted = slack;
      diluted.range_slack = std::ldexp(slack.range_slack, -octave);
      weigh_places({group, count}, diluted, bounds, nullptr);
      for (std::size_t i = chunk.size(); i-- > 0;) {
        if (octaves[i] == octave) out[start + i] = bounds[--count];
      }
    }
  }
}

// An angle is as sharp as a range whose noise is its own times the distance.
double Epoch::resolution(Point place, double radius) const {
  if (angle_count_ == 0) return kInf;
  double precision = range_count_ / (noise_ * noise_);
  for (const Heard& each : heard()) {
    if (std::isnan(each.cos)) continue;
    const Point away = place - Point{each.anchor->x, each.anchor->y};
    const double across =
        each.anchor->angle_std * std::max(kNearest, std::sqrt(dot(away, away)) - radius);
    precision += 1 / (across * across);
  }
  return kResolvedSpreads / std::sqrt(precision);
}

SearchSettings Epoch::search(const SearchPreset& preset) const {
  const LocalizerSettings& settings = site_->settings();
  const bool has_map = site_->paths().has_value();
  const double reach = settings.reach;
  SearchSettings search{has_map ? site_->lattice() : Lattice{}, kNoBounds, settings.bounds,
                        settings.z, site_->plan().highest_z()};
  Bounds reached = kNoBounds;  // in the world's frame
  for (const Heard& each : heard()) {
    const Point place = {each.anchor->x, each.anchor->y};
    for (const Point way : {Point{-reach, -reach}, Point{reach, reach}}) {
      reached = extended(reached, place + way);
      search.box = extended(search.box, search.lattice.from_world(place) + way);
    }
  }

  if (search.support || !has_map) {  // a map's own tables end at the reach
    const Bounds both = overlap(search.support.value_or(reached), reached);
    if (has_area(both)) search.support = both;
    const auto [xmin, ymin, xmax, ymax] = *search.support;
    if (!has_map) search.lattice = {{xmin, ymin}, {1, 0}, std::max(xmax - xmin, ymax - ymin) / 64};
    search.box = kNoBounds;
    for (const Point corner : {Point{xmin, ymin}, {xmin, ymax}, {xmax, ymin}, {xmax, ymax}}) {
      search.box = extended(search.box, search.lattice.from_world(corner));
    }
  }

  // The clock takes one range, and what the others have in common: usually half of what they say.
  const double ranges = seeks_clock() ? (range_count_ - 1) / 2.0 : range_count_;
  search.resolution = range_count_ > 0
                          ? kResolvedSpreads * noise_ / std::sqrt(std::max(1.0, ranges))
                          : search.lattice.cell;
  if (has_map) search.resolution = std::min(search.resolution, search.lattice.cell);
  search.weighs_by_distance =
      preset.seeks_faint_modes && (!seeks_clock() || (has_map && range_count_ <= kFewRanges));
  search.has_isolated_peaks = has_map && !search.weighs_by_distance;
  search.tolerance = search.has_isolated_peaks ? preset.tolerance_among_peaks : preset.tolerance;
  if (seeks_clock() && !search.has_isolated_peaks) search.tolerance *= kClockLooseness;
  search.budget = seeks_height() ? 400'000 : 100'000;
  return search;
}

int Epoch::unexplained(const State& at) const {
  int count = 0;
  for (const Heard& each : heard()) {
    double all, explained;
    weigh({&each, 1}, particles_of({&at, 1}), {}, &all);
    weigh({&each, 1}, particles_of({&at, 1}), {.is_explained_only = true}, &explained);
    count += explained < all - std::log(2.0);
  }
  return count;
}

Fix Epoch::completed(Fix fix, const State& mode) const {
  if (!seeks_height()) fix.z = site_->settings().z, fix.z_std = 0;
  site_->add_systematic_error(fix, heard(), seeks_clock());
  fix.mode = {mode.x, mode.y};
  fix.unexplained = unexplained(mode);
  if (!seeks_clock()) fix.clock = clock_.value_or(kNan);
  return fix;
}

}  // namespace firstpath
