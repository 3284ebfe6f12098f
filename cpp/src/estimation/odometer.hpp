// Dead reckoning between the filter's steps.
#pragma once

#include <cstdint>

#include "firstpath/tracker.hpp"
#include "numerics/constants.hpp"

namespace firstpath {

/// What is known of the motion from one step to the next.
struct Stride {
  double seconds = 0;
  bool has_odometry = false;  ///< for all of that time. Without it, the rest is zero
  Point way{};                ///< forward and to the left, as the receiver stood at first
  double turn = 0;
  double length = 0;  ///< forward or back
  double speed = 0;   ///< forward, at the end
};

/// Adds up odometry, and hands it out in strides. A stride that ends between two readings goes on
/// at the last one's rates, and the next stride makes up the difference.
class Odometer {
 public:
  void add(const Odometry& reading);
  /// From the end of the last stride, `seconds` ago, until `time`.
  Stride take(double time, double seconds);

 private:
  struct Pose {
    Point place{};
    double heading = 0, length = 0;

    Pose moved(double distance, double turn) const;
  };

  double longest_interval() const;

  Pose pose_{}, mark_{};  // at the last reading, and at the end of the last stride
  double time_ = -kInf, interval_ = 0, speed_ = 0, turn_rate_ = 0;
  std::uint64_t is_marked_ = false;  // a whole word, as this is stored
};

}  // namespace firstpath
