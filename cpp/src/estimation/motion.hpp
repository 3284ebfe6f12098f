// How a receiver may move. The filter and the smoother know motion through this class alone.
#pragma once

#include <array>

#include "estimation/gaussian.hpp"
#include "estimation/odometer.hpp"

namespace firstpath {

/// One way of moving. Each velocity is an Ornstein-Uhlenbeck process, unless odometry gives it.
struct Pace {
  double acceleration;  ///< its white noise, in m/s^1.5
  double persistence;   ///< of a velocity, in seconds
  double speed;         ///< the root mean square at the start of a track
  double wheel_noise;   ///< over a metre or a radian; 0 if the odometry is not believed
};

/// A few paces, from standing still to the most abrupt, between which the receiver switches.
class Motion {
 public:
  static constexpr std::size_t kMostPaces = 7;
  using Jacobian = Matrix<kCoordinates>;

  Motion(const LocalizerSettings& site, const TrackerSettings& settings);

  std::size_t paces() const { return count_; }
  const Pace& operator[](std::size_t pace) const { return paces_[pace]; }
  /// One pace that stands for all of them, at these chances.
  Pace blend(const Vector<kMostPaces>& chances) const;
  /// The pace that the settings suggest.
  std::size_t first_guess() const { return guess_; }
  /// The chance that a track starts at this pace.
  double prior(std::size_t pace) const;
  /// The chance of a switch from one pace to another, given that there is a switch.
  double switch_share(std::size_t from, std::size_t to) const { return shares_[from][to]; }
  /// The chance of any switch.
  double switch_chance(double seconds) const;

  /// A receiver of which only the place is known.
  Kinematics started(const Place& place, const Pace& pace) const;
  /// Moves the state on, and returns the derivative of its new mean by the old.
  Jacobian advance(Kinematics& state, const Stride& stride, const Pace& pace) const;
  /// Moves the state a short time on or back, at its velocity.
  void extrapolate(Kinematics& state, double seconds, const Pace& pace) const;

 private:
  std::array<Pace, kMostPaces> paces_;
  Matrix<kMostPaces> shares_{};
  std::size_t count_ = kMostPaces, guess_ = 0;
  bool has_open_height_;
};

}  // namespace firstpath
