#include "propagation/route.hpp"

#include <algorithm>
#include <cmath>

namespace firstpath {
namespace {

constexpr double kPermittivity = 5.3;  // of concrete
constexpr double kWavelength = 0.01;   // metres
constexpr double kRelief = 0.2;        // metres that a bounce may add, as no facade is flat
// The amplitude that is heard half of the time: 24 dB below a direct path as long as the reach.
constexpr double kHalfHeard = 0.063;

/// Fresnel's coefficient, for a vertical field on a vertical wall.
double wall_gain(double cosine) {
  const double inside = std::sqrt(kPermittivity - 1 + cosine * cosine);
  return (inside - cosine) / (inside + cosine);
}

Point departing(const Departure& departure, Point direction) {
  return rotate({direction.x, departure.flip * direction.y}, {departure.cos, departure.sin});
}

}  // namespace

Route Route::reflected(const Segment& wall) const {
  const Point along = 1 / norm(wall.to - wall.from) * (wall.to - wall.from);
  Route next = *this;
  ++next.events_;
  next.source_ = image(source_, wall);
  next.unbent_ = mirrored(unbent_, along);
  for (int k = 0; k < mirrors_; ++k) next.normals_[k] = mirrored(normals_[k], along);
  next.normals_[next.mirrors_++] = {along.y, -along.x};
  if (!has_corner()) {
    const Point turn = departing(departure_, mirrored({1, 0}, along));
    next.departure_ = {float(turn.x), float(turn.y), -departure_.flip};
  }
  return next;
}

Route Route::round(Point corner) const {
  Route next;
  next.events_ = events_ + 1;
  next.source_ = corner;
  next.offset_ = std::max(norm(corner - source_), 1e-6);
  next.unbent_ = 1 / next.offset_ * (corner - source_);
  next.gain_to_corner_ = reflectance(next.unbent_);
  const Point leaving = departing(departure_, next.unbent_);
  next.departure_ = {float(leaving.x), float(leaving.y), 0};
  return next;
}

// A wall that is off by e changes a length by 2 e cos(incidence), and a corner by half as
// much.
double Route::variance(double map_error) const {
  const double deviation = 1.4 * map_error + kRelief;
  return (events_ - has_corner() * 0.75) * deviation * deviation;
}

double Route::reflectance(Point direction) const {
  double gain = gain_to_corner_;
  for (int k = 0; k < mirrors_; ++k) gain *= wall_gain(std::abs(dot(direction, normals_[k])));
  return gain;
}

double Route::gain(Point direction, double leg) const {
  if (!has_corner()) return reflectance(direction);
  return reflectance(direction) * corner_gain(norm(direction - unbent_), offset_, leg);
}

// A knife edge leaves a half on the shadow's edge, and 1 / (pi sqrt(2) v) deep in it.
double corner_gain(double bend, double before, double after) {
  const double v = bend * std::sqrt(2 * before * after / (kWavelength * (before + after)));
  return 1 / (2 + kPi * std::sqrt(2.0) * v);
}

double chance_heard(double strength) {
  const double ratio = strength / kHalfHeard, odds = ratio * ratio * ratio;
  return odds / (1 + odds);
}

double least_strength() { return 0.4 * kHalfHeard; }  // heard 6% of the time

}  // namespace firstpath
