#include "simulation/city.hpp"

#include <algorithm>
#include <cmath>

#include "model/conditions.hpp"

namespace firstpath {
namespace {

/// The clearance past which fewer than kMissedChance visible reflectors are expected.
///
/// Reflectors come at a rate of 4 a per metre of clearance g, with a = density E[W], and both legs
/// are longer than g. With independent blocking both are clear with a chance below exp(-2 a g).
/// With correlated blocking they may share their blockers, and no condition affects a square that
/// is more than its diagonal past the ends: the chance is below exp(-a g + sqrt(2) density E[W^2]).
double stopping_clearance(const BooleanModel& model, Blocking blocking) {
  const double crossed = model.density() * model.mean_width();
  const double covered = model.density() * model.mean_square_width();
  if (blocking == Blocking::none) return kInf;
  if (blocking == Blocking::independent) return std::log(2 / kMissedChance) / (2 * crossed);
  return (std::log(4 / kMissedChance) + std::numbers::sqrt2 * covered) / crossed;
}

}  // namespace

CityPlan::CityPlan(const BooleanModel& model, const LinkSettings& settings)
    : link(settings),
      direct{{-link.distance / 2, 0}, {link.distance / 2, 0}},
      directions(relative_orientations(model, link.direction)),
      layers(layers_of(model)),
      reflector_rate(4 * model.density() * model.mean_width()),
      mean_obstacles(-log_p_los(model, link)),
      max_excess((link.max_path_length - link.distance) * (link.max_path_length + link.distance)),
      max_clearance(stopping_clearance(model, link.blocking)) {
  if (link.los == Los::blocked) obstacles.emplace(model, link);
  for (const auto [width, share] : model.widths()) reflector_widths.add(width, share * width);
}

double CityPlan::work() const {
  // A path by a wall across a long link has an excess of 4 g (g + d), so it is overtaken by others
  // up to a clearance of about sqrt(g d).
  const double overtaking = 1 + std::sqrt(reflector_rate * link.distance);
  if (link.blocking == Blocking::none) return overtaking;
  const double rays = 1 + reflector_rate * std::min(max_clearance, std::sqrt(max_excess) / 2);
  const double clear = link.los == Los::clear ? link.distance : 0;
  return overtaking + rays * (1 + cells_per_ray(layers, link.max_path_length, clear));
}

void City::reset(const CityPlan& plan, const RandomStream& random) {
  plan_ = &plan;
  random_ = random;
  key_ = static_cast<std::uint64_t>(random_.uniform() * 0x1p52) << 12;
  others_.reset(plan.layers, plan.directions, key_);
  reflectors_.clear();
  blockers_.clear();
  least_mark_ = plan.link.los == Los::clear ? 1 : 0;
  if (plan.obstacles) {
    // The marks of the squares across the direct path are a Poisson process on (0, 1). Given that
    // there is one, the least is a truncated exponential, and those above it are as they were.
    const double mean = plan.mean_obstacles;
    least_mark_ = -std::log1p(random_.uniform() * std::expm1(-mean)) / mean;
    blockers_.push_back((*plan.obstacles)(random_));
  }
}

// A line that passes the link has one specular point, and a wall of width w along that line holds
// it if the wall's middle is within w/2. So reflectors are Poisson in their clearance, with widths
// weighted by w.
City::Reflector City::reflector(std::size_t index) {
  while (index >= reflectors_.size()) {
    const auto [base, mobile] = plan_->direct;
    const double clearance = (reflectors_.empty() ? 0 : reflectors_.back().clearance) +
                             exponential(random_) / plan_->reflector_rate;
    const Point facing = plan_->directions(random_.uniform()), along = perpendicular(facing);
    const Point nearer_end = facing.x > 0 ? base : mobile;
    const Mirror mirror(nearer_end - clearance * facing, along, base, mobile);
    const double width = plan_->reflector_widths(random_.uniform());
    const Point point = mirror.point(), half = width / 2 * facing;
    const Point center = point - half + (random_.uniform() - 0.5) * width * along;
    reflectors_.push_back({{point, mirror.excess()}, clearance, {center, half}});
  }
  return reflectors_[index];
}

bool City::exists(const MarkedSquare& square) const {
  const auto [base, mobile] = plan_->direct;
  if (square.covers(base) || square.covers(mobile)) return false;
  return square.touches(plan_->direct) ? square.mark > least_mark_ : !square.reflects(base, mobile);
}

/// By one of the other squares.
bool City::is_blocked(const Segment& ray, std::uint64_t ray_number) {
  if (plan_->link.blocking == Blocking::none) return false;
  if (plan_->link.blocking == Blocking::independent) {
    others_.reset(plan_->layers, plan_->directions, key_ + ray_number);  // a city of its own
    return others_.find_touching(ray, [](const Square&) { return true; }).has_value();
  }
  const auto blocker = others_.find_touching(ray, [&](const auto& found) { return exists(found); });
  if (blocker) blockers_.push_back(*blocker);
  return blocker.has_value();
}

bool City::is_visible(const Reflector& candidate, std::size_t index) {
  const Segment out = {plan_->direct.from, candidate.point};
  const Segment back = {plan_->direct.to, candidate.point};
  const auto blocks = [&](const Square& square) {
    return square.touches(out) || square.touches(back);
  };
  if (std::any_of(blockers_.begin(), blockers_.end(), blocks)) return false;  // most paths end here
  if (is_blocked(out, 2 * index + 1) || is_blocked(back, 2 * index + 2)) return false;
  if (plan_->link.blocking != Blocking::correlated) return true;
  // The specular point is where the path by way of a square is shortest. So only an earlier
  // reflector can touch these legs, and its excess is at least four times its clearance squared.
  for (std::size_t k = 0;; ++k) {
    const Reflector other = reflector(k);
    if (4 * other.clearance * other.clearance > candidate.excess && k > index) return true;
    if (k != index && blocks(other.square)) return false;
  }
}

Arrival City::trace() {
  const Los given = plan_->link.los;
  const bool los = given == Los::any ? !is_blocked(plan_->direct, 0) : given == Los::clear;
  std::optional<Reflection> best;
  for (std::size_t index = 0;; ++index) {
    const Reflector next = reflector(index);
    const double limit = best ? best->excess : plan_->max_excess;
    if (next.clearance > plan_->max_clearance || 4 * next.clearance * next.clearance > limit) break;
    if (next.excess < limit && is_visible(next, index)) best = next;
  }
  return best ? best->arrival(plan_->direct.from, plan_->direct.to, los) : Arrival{.los = los};
}

std::vector<Square> City::squares(double radius) {
  std::vector<MarkedSquare> drawn;
  others_.collect(radius, drawn);
  std::vector<Square> squares;
  if (plan_->obstacles) squares.push_back(blockers_.front());
  for (const MarkedSquare& square : drawn) {
    if (exists(square)) squares.push_back(square);
  }
  for (std::size_t k = 0; reflector(k).clearance <= radius; ++k) {
    squares.push_back(reflector(k).square);
  }
  return squares;
}

}  // namespace firstpath
