// Random draws that the simulations share.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "firstpath/model.hpp"
#include "geometry/square.hpp"
#include "numerics/constants.hpp"
#include "numerics/random.hpp"

namespace firstpath {

/// The gap between two points of a Poisson process of unit rate.
inline double exponential(RandomStream& random) { return -std::log(random.uniform()); }

/// A distribution on finitely many values, drawn by inversion.
template <class Value>
class Choice {
 public:
  /// Weights need no scaling. A value without weight is left out.
  void add(const Value& value, double weight) {
    if (!(weight > 0)) return;
    sums_.push_back(total() + weight);
    values_.push_back(value);
  }
  double total() const { return sums_.empty() ? 0 : sums_.back(); }
  std::span<const Value> values() const { return values_; }

  const Value& operator()(double uniform) const {
    const double target = uniform * sums_.back();
    std::size_t first = 0;  // a binary search with no branch to mispredict
    for (std::size_t count = sums_.size(); count > 1; count -= count / 2) {
      first += sums_[first + count / 2 - 1] <= target ? count / 2 : 0;
    }
    return values_[first];
  }

 private:
  std::vector<Value> values_;
  std::vector<double> sums_;
};

/// The direction in which a random wall of a random square faces.
class WallDirections {
 public:
  /// No orientations means uniform ones.
  explicit WallDirections(std::span<const Weighted> orientations) {
    for (const auto [angle, weight] : orientations) {
      Point direction = unit(angle);
      for (int k = 0; k < 4; ++k, direction = perpendicular(direction)) {
        choice_.add(direction, weight);
      }
    }
  }

  Point operator()(double uniform) const {
    return choice_.total() > 0 ? choice_(uniform) : unit(2 * kPi * uniform);
  }

 private:
  Choice<Point> choice_;
};

}  // namespace firstpath
