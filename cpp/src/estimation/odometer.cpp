#include "estimation/odometer.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace firstpath {
namespace {

// Readings that stop for this many of their usual intervals, and this many seconds, leave a gap.
constexpr double kGapIntervals = 4, kGapSeconds = 0.5;
constexpr double kIntervalGain = 0.2;    // of the usual interval's running mean
constexpr double kLeastInterval = 1e-6;  // seconds: a shorter one tells no rate

}  // namespace

// Along an arc.
Odometer::Pose Odometer::Pose::moved(double distance, double turn) const {
  const double chord = turn == 0 ? distance : distance * 2 * std::sin(turn / 2) / turn;
  return {place + chord * unit(heading + turn / 2), heading + turn, length + std::abs(distance)};
}

double Odometer::longest_interval() const {
  return std::max(kGapIntervals * interval_, kGapSeconds);
}

// Nobody knows what time the first reading covers, or the first after a gap.
void Odometer::add(const Odometry& reading) {
  const double seconds = reading.time - std::exchange(time_, reading.time);
  if (seconds == kInf) return;
  if (interval_ == 0) interval_ = seconds;
  const double longest = longest_interval();
  interval_ += kIntervalGain * (std::min(seconds, 2 * longest) - interval_);
  if (seconds > longest) {
    is_marked_ = false, speed_ = turn_rate_ = 0;
    return;
  }
  pose_ = pose_.moved(reading.distance, reading.turn);
  if (seconds > kLeastInterval) {
    speed_ = reading.distance / seconds, turn_rate_ = reading.turn / seconds;
  }
}

Stride Odometer::take(double time, double seconds) {
  const double ahead = time - time_;
  const bool is_live = std::abs(ahead) <= longest_interval();
  const bool is_whole = std::exchange(is_marked_, is_live) && is_live && interval_ > 0;
  if (!is_live) return {seconds};
  Pose now = pose_.moved(speed_ * ahead, turn_rate_ * ahead);
  now.length = pose_.length + std::abs(speed_) * ahead;
  const Pose then = std::exchange(mark_, now);
  if (!is_whole) return {seconds};
  return {seconds,
          true,
          rotate(now.place - then.place, unit(-then.heading)),
          now.heading - then.heading,
          std::abs(now.length - then.length),
          speed_};
}

}  // namespace firstpath
