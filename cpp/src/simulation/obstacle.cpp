// The link's line cuts a chord from the square, at some depth below the square's top corner. The
// square is an obstacle if that chord lies between the ends, which leaves it `distance - chord`
// metres to slide along. The chord grows with the depth as far as the next corner, and then stays
// constant. The lower half of the square is the upper one turned about.
#include "simulation/obstacle.hpp"

#include <algorithm>
#include <cmath>

#include "model/conditions.hpp"

namespace firstpath {
namespace {

constexpr Point kDiagonal = {std::numbers::sqrt2 / 2, std::numbers::sqrt2 / 2};

/// The places for one width and orientation, with the line through the square's upper half.
class Places {
 public:
  Places(double distance, double width, Point axis)
      : distance_(distance),
        width_(width),
        axis_(axis),
        cos_(axis.x),
        sin_(std::abs(axis.y)),
        longest_(std::min(distance, width / cos_)),
        growing_(sin_ * cos_ * longest_ * (distance - longest_ / 2)),
        constant_(width * (cos_ - sin_) / 2 * (distance - longest_)) {}

  double area() const { return growing_ + constant_; }

  Square draw(RandomStream& random) const {
    const bool is_growing = random.uniform() * area() < growing_;
    const double u = random.uniform();
    double chord = longest_, depth = width_ * (sin_ + u * (cos_ - sin_) / 2);
    if (is_growing) {  // the chord's density is proportional to distance - chord
      const double mass = u * longest_ * (2 * distance_ - longest_);
      chord = mass / (distance_ + std::sqrt(std::max(0.0, distance_ * distance_ - mass)));
      depth = chord * sin_ * cos_;
    }
    const double right_end = distance_ / 2 - random.uniform() * (distance_ - chord);
    const Point top = {right_end - depth * sin_ / cos_, depth};
    Point center = top - width_ / 2 * Point{cos_ - sin_, cos_ + sin_};
    if (axis_.y < 0) center.y = -center.y;
    return {random.uniform() < 0.5 ? center : -1 * center, width_ / 2 * axis_};
  }

 private:
  double distance_, width_;
  Point axis_;
  double cos_, sin_;
  double longest_;             // of the chords that fit
  double growing_, constant_;  // the areas of the places with each kind of chord
};

}  // namespace

Obstacles::Obstacles(const BooleanModel& model, const LinkSettings& link)
    : distance_(link.distance) {
  for (const auto [angle, weight] : relative_orientations(model, link.direction)) {
    orientations_.push_back({unit(angle), weight});
  }
  for (const auto [width, share] : model.widths()) {
    double area = model.is_isotropic() ? Places(distance_, width, kDiagonal).area() : 0;
    for (const auto [axis, weight] : orientations_) {
      area += weight * Places(distance_, width, axis).area();
    }
    widths_.add(width, share * area);
  }
}

Square Obstacles::operator()(RandomStream& random) const {
  while (orientations_.empty()) {  // the area peaks on the diagonal, and averages over 0.6 of that
    const double width = widths_(random.uniform());
    const Places places(distance_, width, unit((random.uniform() - 0.5) * kPi / 2));
    if (random.uniform() * Places(distance_, width, kDiagonal).area() < places.area()) {
      return places.draw(random);
    }
  }
  const double width = widths_(random.uniform());
  Choice<Point> axes;
  for (const auto [axis, weight] : orientations_) {
    axes.add(axis, weight * Places(distance_, width, axis).area());
  }
  return Places(distance_, width, axes(random.uniform())).draw(random);
}

}  // namespace firstpath
