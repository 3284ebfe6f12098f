// Weighted particles that move: the parts of a filter that know nothing of radios.
#pragma once

#include <vector>

#include "estimation/search.hpp"

namespace firstpath {

/// Three lists of one length. The weights need not sum to one.
struct Cloud {
  std::vector<State> states{};
  std::vector<Point> velocities{};
  std::vector<double> weights{};

  std::size_t size() const { return states.size(); }
  double total() const;
  void scale(double factor);
  void append(const Cloud& other);

  /// Moves on by this many seconds. Each velocity is an Ornstein-Uhlenbeck process whose root mean
  /// square is `speed`. `stream` selects the random numbers.
  void move(double seconds, double speed, std::uint64_t seed, std::uint64_t stream);
  /// Turns back the particles that have left.
  void keep_within(const Bounds& bounds);

  /// `count` equally heavy particles with the same total, by systematic resampling.
  Cloud resampled(std::size_t count, RandomStream& random) const;
  /// The number of equally heavy particles that would say as much.
  double effective_size() const;

  Fix moments() const;
  const State& heaviest() const;
  const State& nearest(Point place) const;
  /// The middle of the crowd within `radius` of `centre`, found by mean shift.
  State mode(State centre, double radius) const;
};

}  // namespace firstpath
