#include "estimation/mixture.hpp"

#include <algorithm>

namespace firstpath {
namespace {

// The separation within which merging does less harm than dropping.
constexpr double kNeighbour = 3;
constexpr std::size_t kPlacesPerRival = 4;  // one place in so many is kept for another mode

}  // namespace

void Ancestry::merge(const Ancestry& other, double share) {
  for (Parent& own : parents) own.share *= float(1 - share);
  for (Parent each : other.parents) {
    each.share *= float(share);
    if (!(each.share > 0)) break;
    auto slot = std::ranges::find(parents, each.index, &Parent::index);
    if (slot != parents.end()) {
      slot->share += each.share;
    } else if (each.share > (--slot)->share) {
      *slot = each;
    }
    for (; slot != parents.begin() && slot->share > slot[-1].share; --slot)
      std::swap(*slot, slot[-1]);
  }
}

void Hypothesis::merge(const Hypothesis& other) {
  const double share = other.weight / (weight += other.weight);
  state.merge(other.state, share);
  ancestry.merge(other.ancestry, share);
  is_new &= other.is_new;
}

double separation(const Kinematics& a, const Kinematics& b, double limit) {
  const auto &p = a.covariance, &q = b.covariance;
  const double x = a.mean[kX] - b.mean[kX], y = a.mean[kY] - b.mean[kY];
  const double xx = p[0][0] + q[0][0], xy = p[0][1] + q[0][1], yy = p[1][1] + q[1][1];
  const double determinant = xx * yy - xy * xy;
  double sum = (yy * x * x - 2 * xy * x * y + xx * y * y) / determinant / 4;
  if (!(sum < limit)) return limit;
  for (std::size_t i = kZ; i < kVelocity + 2; ++i) {
    const double apart = a.mean[i] - b.mean[i], variance = p[i][i] + q[i][i];
    if (variance > 0) sum += apart * apart / variance / 4;
  }
  if (!(sum < limit)) return limit;
  const auto area = [](const auto& c) { return 4 * (c[0][0] * c[1][1] - c[0][1] * c[0][1]); };
  return sum + std::log(determinant / area(p) * determinant / area(q)) / 4;
}

void Mixture::absorb(const Hypothesis& hypothesis, std::size_t most) {
  Hypothesis* nearest = nullptr;
  double least = size_ < most ? kSameMode : kNeighbour;
  for (Hypothesis& each : *this) {
    if (each.pace != hypothesis.pace) continue;
    const double apart = separation(each.state, hypothesis.state, least);
    if (apart < least) least = apart, nearest = &each;
  }
  if (nearest) {
    nearest->merge(hypothesis);
  } else if (size_ < most) {
    add(hypothesis);
  }
}

// One mode, at all its paces, could fill every place. A rival that is born faint would then be
// dropped before any evidence could add up for it.
void Mixture::reduce(const Mixture& other, std::size_t most) {
  const auto order = std::span(order_).first(other.size());
  for (std::size_t i = 0; i < order.size(); ++i) order[i] = &other[i];
  std::ranges::sort(order, [](auto a, auto b) {
    return a->weight > b->weight || (a->weight == b->weight && a < b);
  });
  clear();
  const std::size_t common = most - most / kPlacesPerRival;
  for (const Hypothesis* each : order) {
    if (!(each->weight > kNegligibleWeight * order[0]->weight)) break;
    const auto is_near = [&](const Hypothesis& kept) {
      return separation(kept.state, each->state, kNeighbour) < kNeighbour;
    };
    const bool is_rival = size_ >= common && size_ < most && std::ranges::none_of(*this, is_near);
    absorb(*each, is_rival ? most : common);
  }
  double total = 0;
  for (const Hypothesis& each : *this) total += each.weight;
  for (Hypothesis& each : *this) each.weight /= total;
}

const Hypothesis& Mixture::heaviest() const {
  return *std::ranges::max_element(*this, {}, &Hypothesis::weight);
}

Vector<3> Mixture::mode() const {
  const Kinematics& top = heaviest().state;
  Vector<3> mean = place_of(top).mean;
  double total = 0;
  for (const Hypothesis& each : *this) {
    if (!(separation(each.state, top, 2 * kSameMode) < 2 * kSameMode)) continue;
    total += each.weight;
    mean = plus(mean, each.weight / total, plus(place_of(each.state).mean, -1, mean));
  }
  return mean;
}

}  // namespace firstpath
