#include "estimation/recent.hpp"

#include <algorithm>

#include "measurement/likely_path.hpp"

namespace firstpath {
namespace {

constexpr double kLongestMemory = 2;     // seconds, of errors that repeat wholly
constexpr double kLeastTempering = 0.2;  // some of every error is new
constexpr double kOwnCorrelation = 0.2;  // what the lag of a tempered filter gives its residuals
// The correlation that is assumed at first, and how many pairs of residuals that is worth.
constexpr double kFirstCorrelation = 0.6;
constexpr double kPriorPairs = 10;
constexpr double kPairs = 2000;         // over which it is measured
constexpr double kFar = 30;             // deviations, past which residuals are all alike
constexpr double kNoiseVariance = 0.6;  // of the asinh of a standard normal variate
// Along a direction of which the ranges tell less than this share, the motion holds the fix.
constexpr double kLeastTold = 0.005;

}  // namespace

Recent::Recent(const Site& site, std::optional<double> error_memory)
    : site_(&site), given_memory_(error_memory), last_(site.views().size()) {}

// Only as much of the correlation counts as chance does not explain.
double Recent::error_memory() const {
  if (given_memory_) return *given_memory_;
  const auto [count, mean, square, product] = pairs_;
  // Residuals that are smaller than the noise leave room for errors to repeat.
  const double variance = std::max(square - mean * mean, kNoiseVariance);
  const double seen = count > 0 ? (product - mean * mean) / variance - 1 / std::sqrt(count) : 0;
  const double correlation =
      (count * seen + kPriorPairs * kFirstCorrelation) / (count + kPriorPairs);
  return kLongestMemory *
         std::clamp((correlation - kOwnCorrelation) / (1 - kOwnCorrelation), 0.0, 1.0);
}

double Recent::tempering(double time, std::span<const Heard> heard) const {
  const double memory = error_memory();
  if (heard.empty() || memory == 0) return 1;
  double sum = 0;
  for (const Heard& each : heard) {
    sum += std::max(kLeastTempering, 1 - memory / (time - last_[index_of(each)].time + memory));
  }
  return sum / double(heard.size());
}

void Recent::add(double time, std::span<const Heard> heard, const Vector<3>& place, double clock) {
  for (const Heard& each : heard) {
    const AnchorView& anchor = *each.anchor;
    const Vector<3> away = plus(place, -1, {anchor.x, anchor.y, anchor.z});
    const double length = (each.range - anchor.offset - clock) * anchor.inverse_scale;
    // It is from the straight line even on a map, as the errors of reflected paths do repeat. The
    // tails are drawn in, so that a blocked path counts for little more than the noise.
    const double residual =
        std::asinh(std::clamp((length - std::sqrt(dot(away, away))) / anchor.noise, -kFar, kFar));
    Last& last = last_[index_of(each)];
    if (const double before = last.residual; !std::isnan(residual + before)) {
      auto& [count, mean, square, product] = pairs_;
      count = std::min(count + 1, kPairs);
      mean += ((residual + before) / 2 - mean) / count;
      square += ((residual * residual + before * before) / 2 - square) / count;
      product += (residual * before - product) / count;
    }
    last = {time, each.range, each.cos, each.sin, each.los, float(residual)};
    if (const auto path = likely_path(anchor, {place[kX], place[kY], place[kZ]}, length)) {
      const auto [x, y, z] = path->gradient;
      last.path = {float(x), float(y), float(z), float(path->variance)};
    }

    const auto index = std::uint32_t(index_of(each));
    auto slot = std::find(latest_.begin(), latest_.begin() + listed_, index);
    if (slot == latest_.begin() + listed_ && listed_ < kMostListed) ++listed_;
    slot = std::min(slot, latest_.end() - 1);
    std::copy_backward(latest_.begin(), slot, slot + 1);
    latest_[0] = index;
  }
}

std::span<const Heard> Recent::since(double time) {
  std::size_t count = 0;
  for (; count < listed_ && last_[latest_[count]].time >= time; ++count) {
    const Last& last = last_[latest_[count]];
    heard_[count] = {&site_->views()[latest_[count]], last.range, last.cos, last.sin, last.los};
  }
  return {heard_.data(), count};
}

// However many epochs are averaged, a lasting error e of a range moves the fix as it moves one
// epoch's: by g w e, where w is the range's precision, h its gradient, N the sum of w h hᵀ, and
// g = N⁻¹ h. A covariance P that averages n epochs has 1 / n of that: n = gᵀ P⁻¹ g / gᵀ h.
void Recent::add_path_errors(Fix& fix, double time, bool seeks_clock) const {
  const auto for_each_path = [&](auto visit) {
    for (std::size_t k = 0; k < listed_ && last_[latest_[k]].time >= time; ++k) {
      const auto [x, y, z, variance] = last_[latest_[k]].path;
      if (std::isnan(variance)) continue;
      const double noise = site_->views()[latest_[k]].noise;
      visit(Vector<4>{x, y, fix.z_std > 0 ? z : 0, double(seeks_clock)},
            1 / (noise * noise + variance), variance);
    }
  };
  auto& c = fix.covariance;
  Matrix<4> covariance{{{c[0][0], c[0][1]}, {c[1][0], c[1][1]}, {0, 0, fix.z_std * fix.z_std}}};
  Matrix<4> normal{};
  for_each_path([&](const Vector<4>& h, double w, double) {
    add_outer(normal, w, h);
    for (std::size_t i = 0; i < 3; ++i) normal[i][i] += kLeastTold * w;
  });
  const Cholesky own(covariance), factor(normal);
  for_each_path([&](const Vector<4>& h, double w, double variance) {
    const Vector<4> g = factor.solved(h);
    const double averaged = dot(g, own.solved(g)) / dot(g, h);
    if (averaged > 1) add_outer(covariance, (1 - 1 / averaged) * w * w * variance, g);
  });
  for (std::size_t i = 0; i < 2; ++i) std::copy_n(covariance[i].begin(), 2, c[i]);
  fix.z_std = std::sqrt(covariance[kZ][kZ]);
}

void Recent::write(ByteWriter& out) const {
  out.put_array(last_), out.put(pairs_), out.put(latest_), out.put(listed_);
}

void Recent::read(ByteReader& in) {
  last_ = in.take_array<Last>();
  pairs_ = in.take<Pairs>();
  latest_ = in.take<decltype(latest_)>();
  listed_ = in.take<std::uint32_t>();
  in.require(last_.size() == site_->views().size() && listed_ <= kMostListed &&
             std::ranges::max(latest_) < last_.size());
}

}  // namespace firstpath
