#include "propagation/route.hpp"

#include <algorithm>
#include <cmath>

namespace firstpath {
namespace {

constexpr double kRelief = 0.2;  // metres that a bounce may add, as no facade is flat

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

Route Route::round(Point corner, const Radio& radio) const {
  Route next;
  next.events_ = events_ + 1;
  next.source_ = corner;
  next.offset_ = std::max(norm(corner - source_), 1e-6);
  next.unbent_ = 1 / next.offset_ * (corner - source_);
  next.gain_to_corner_ = reflectance(next.unbent_, radio);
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

double Route::reflectance(Point direction, const Radio& radio) const {
  double gain = gain_to_corner_;
  for (int k = 0; k < mirrors_; ++k)
    gain *= radio.reflection(std::abs(dot(direction, normals_[k])));
  return gain;
}

double Route::gain(Point direction, double leg, const Radio& radio) const {
  if (!has_corner()) return reflectance(direction, radio);
  return reflectance(direction, radio) * radio.diffraction(norm(direction - unbent_), offset_, leg);
}

}  // namespace firstpath
