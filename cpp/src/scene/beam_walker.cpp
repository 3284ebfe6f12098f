#include "scene/beam_walker.hpp"

#include <algorithm>
#include <cmath>
#include <string>

#include "support/checks.hpp"
#include "support/interrupt.hpp"

namespace firstpath {
namespace {

constexpr std::size_t kDeepest = 500;           // beams within beams: any thread's stack holds them
constexpr std::size_t kWorkPerCheck = 100'000;  // about a millisecond

}  // namespace

Beam Shadow::beam(double least, double most) const {
  const Point first = direction(least), last = direction(std::min(most, widest));
  return sign > 0 ? Beam(corner, first, last) : Beam(corner, last, first);
}

std::optional<Shadow> Hit::shadow(Edge edge) const {
  const bool is_high = edge == Edge::high;
  if (is_high ? index_ + 1 == wedges_.size() : index_ == 0) return {};
  const Wedge& next = wedges_[is_high ? index_ + 1 : index_ - 1];
  const double slope = is_high ? wedge().high : wedge().low;
  if (!(wedge().end.at(slope) > 1.001 * next.end.at(slope))) return {};

  const Outlines& outlines = grid_.outlines();
  const WallId behind = is_high ? outlines.before(wedge().wall) : outlines.after(wedge().wall);
  const auto [from, to] = outlines.wall(behind);
  const Point corner = is_high ? to : from, back = (is_high ? from : to) - corner;
  const Point ray = corner - beam_.source();
  const double sign = is_high ? -1 : 1;
  const double widest = std::atan2(sign * cross(ray, back), dot(ray, back)) - 1e-6;
  if (!(widest > 0)) return {};
  return Shadow{corner, is_high ? wedge().wall : behind, ray, sign, widest};
}

std::span<const Wedge> BeamWalker::cast(const Beam& beam, double range, const WallFilter& counts) {
  if (depth_ == kDeepest) give_up();
  if (depth_ == casters_.size()) casters_.emplace_back(grid_);
  BeamCaster& caster = casters_[depth_];
  const std::size_t before = caster.work();
  const auto wedges = caster.cast(beam, range, counts);
  if ((work_ += caster.work() - before) >= next_check_) {
    next_check_ = work_ + kWorkPerCheck;
    check_interrupt();
    if (work_ > budget_) give_up();
  }
  return wedges;
}

void BeamWalker::give_up() const {
  refuse("bounces", std::string("be fewer among walls so many and so exposed, or ") + remedy_,
         bounces_);
}

}  // namespace firstpath
