// What is sought, and the moments of weighted values of it.
#pragma once

#include <cmath>
#include <span>

#include "firstpath/fix.hpp"
#include "firstpath/likelihood.hpp"

namespace firstpath {

struct State {
  double x, y, z = 0, clock = 0;
};

inline Points positions_of(std::span<const State> states, int dimensions = 2) {
  return {reinterpret_cast<const double*>(states.data()), states.size(), dimensions,
          sizeof(State) / sizeof(double)};
}

/// A running mean and covariance, by West's update.
class Moments {
 public:
  void add(const State& state, double weight) {
    if (!(weight > 0)) return;
    const double share = weight / (total_ += weight);
    const double x = state.x - mean_.x, y = state.y - mean_.y, z = state.z - mean_.z;
    mean_ = {mean_.x + share * x, mean_.y + share * y, mean_.z + share * z,
             mean_.clock + share * (state.clock - mean_.clock)};
    weight *= 1 - share;
    xx_ += weight * x * x, xy_ += weight * x * y, yy_ += weight * y * y, zz_ += weight * z * z;
  }

  /// Without its mode.
  Fix fix() const {
    return {.mean = {mean_.x, mean_.y},
            .covariance = {{xx_ / total_, xy_ / total_}, {xy_ / total_, yy_ / total_}},
            .clock = mean_.clock,
            .z = mean_.z,
            .z_std = std::sqrt(zz_ / total_)};
  }

 private:
  State mean_{};
  double total_ = 0, xx_ = 0, xy_ = 0, yy_ = 0, zz_ = 0;
};

}  // namespace firstpath
