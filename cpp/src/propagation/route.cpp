#include "propagation/route.hpp"

#include <algorithm>
#include <cmath>

namespace firstpath {
namespace {

constexpr double kRelief = 0.2;     // metres that a bounce may add, as no facade is flat
constexpr double kShortest = 1e-6;  // metres, of a leg
/// No roof is a knife edge: ridges, parapets and what stands on it cost a path 3 dB, once.
constexpr double kRoofGain = 0.708;

Point departing(const Departure& departure, Point direction) {
  return rotate({direction.x, departure.flip * direction.y}, {departure.cos, departure.sin});
}

}  // namespace

Route Route::reflected(const Segment& wall) const {
  const Point along = 1 / norm(wall.to - wall.from) * (wall.to - wall.from);
  Route next = *this;
  ++next.walls_;
  next.source_ = image(source_, wall);
  for (int k = 0; k < mirrors_; ++k) next.normals_[k] = mirrored(normals_[k], along);
  next.normals_[next.mirrors_++] = {along.y, -along.x};
  next.departure_.flip = -departure_.flip;
  if (bend_ == Bend::corner) {
    next.unbent_ = mirrored(unbent_, along);
  } else if (bend_ == Bend::edge) {
    next.axis_ = mirrored(axis_, along);
  } else {
    const Point turn = departing(departure_, mirrored({1, 0}, along));
    next.departure_.cos = float(turn.x), next.departure_.sin = float(turn.y);
  }
  return next;
}

Route Route::bent(Bend bend, Point place, double z, const Radio& radio) const {
  const Reception path = at(place, z, radio);
  Route next(z - path.length * path.rise);
  next.source_ = place - path.length * path.way;
  next.bend_ = bend, next.walls_ = walls_, next.bends_ = bends_ + 1;
  next.earlier_gain_ = path.gain, next.earlier_diffraction_ = path.diffraction;
  next.earlier_variance_ = earlier_variance_ + float(std::pow(top_error_ * path.lever, 2));
  next.departure_ = departure_;
  if (bend == Bend::corner || is_diffracted()) {
    const Point way = leaving(place, z);
    next.departure_ = {float(way.x), float(way.y), 0};
  }
  return next;
}

Route Route::round(Point corner, double z, const Radio& radio) const {
  Route next = bent(Bend::corner, corner, z, radio);
  next.offset_ = std::max(norm(corner - next.source_), kShortest);
  next.unbent_ = 1 / next.offset_ * (corner - next.source_);
  next.source_ = corner;
  return next;
}

Route Route::over(const Segment& wall, double top, double top_error, Point place,
                  const Radio& radio) const {
  Route next = bent(Bend::edge, place, top, radio);
  const Point along = 1 / norm(wall.to - wall.from) * (wall.to - wall.from);
  const double run = cross(wall.from - next.source_, along);
  next.axis_ = std::copysign(1.0, run) * Point{along.y, -along.x};
  const Point across = {std::abs(run), top - next.height_};
  next.offset_ = std::max(norm(across), kShortest);
  next.unbent_ = 1 / next.offset_ * across;
  next.source_ = next.source_ + across.x * next.axis_;
  next.earlier_gain_ *= roof_gain();
  next.height_ = top, next.top_error_ = float(top_error);
  if (next.departure_.flip != 0) {
    const Point turn = departing(departure_, next.axis_);
    next.departure_ = {float(turn.x), float(turn.y), departure_.flip, float(across.x)};
  }
  return next;
}

double Route::roof_gain() const { return bend_ == Bend::edge ? 1 : kRoofGain; }

/// The unit vector in the plan along which the path to a place leaves the anchor.
Point Route::leaving(Point place, double z) const {
  if (departure_.flip == 0) return {departure_.cos, departure_.sin};
  Point way = place - source_;
  if (bend_ == Bend::edge) {
    const double leg = norm({dot(axis_, way), z - height_});
    way = {departure_.run, cross(axis_, way) * offset_ / (offset_ + leg)};
  }
  return departing(departure_, 1 / std::max(norm(way), kShortest) * way);
}

Reception Route::at(Point place, double z, const Radio& radio) const {
  const Point apart = place - source_;
  const bool is_edge = bend_ == Bend::edge;
  const Point across = is_edge ? Point{dot(axis_, apart), z - height_} : apart;
  const double along = is_edge ? cross(axis_, apart) : z - height_;
  const double leg = std::max(norm(across), kShortest), length = norm({offset_ + leg, along});
  const Point out = 1 / leg * across;
  const double sine = (offset_ + leg) / length, cosine = along / length;  // of Keller's cone
  const Point way = is_edge ? rotate({sine * out.x, cosine}, axis_) : sine * out;
  const double kept =
      is_diffracted() ? radio.diffraction(norm(out - unbent_) * std::sqrt(sine), offset_, leg) : 1;
  return {
      length, reflectance(way, radio) * kept,  earlier_diffraction_ * kept,
      way,    is_edge ? sine * out.y : cosine, is_edge ? sine * std::abs(unbent_.y - out.y) : 0};
}

double Route::reflectance(Point way, const Radio& radio) const {
  double gain = earlier_gain_;
  for (int k = 0; k < mirrors_; ++k) gain *= radio.reflection(std::abs(dot(way, normals_[k])));
  return gain;
}

// A wall that is off by e changes a length by 2 e cos(incidence), and a bend by half as much.
PathSource Route::source(double map_error, double lever) const {
  const double deviation = 1.4 * map_error + kRelief;
  const double variance = (walls_ + 0.25 * bends_) * deviation * deviation + earlier_variance_ +
                          std::pow(top_error_ * lever, 2);
  return {float(source_.x), float(source_.y), float(offset_), float(variance)};
}

PathAxis Route::axis(double anchor_z) const {
  return {float(axis_.x), float(axis_.y), float(height_ - anchor_z), float(bend_ == Bend::edge)};
}

}  // namespace firstpath
