// Plane geometry of a single-bounce path.
//
// The base is at (-distance/2, 0) and the mobile at (distance/2, 0). A wall's `normal` is the
// direction, in radians, from the link towards that wall.
#pragma once

namespace firstpath {

struct Point {
  double x = 0, y = 0;
};

constexpr Point operator+(Point a, Point b) { return {a.x + b.x, a.y + b.y}; }
constexpr Point operator-(Point a, Point b) { return {a.x - b.x, a.y - b.y}; }
constexpr Point operator*(double k, Point a) { return {k * a.x, k * a.y}; }
constexpr bool operator==(Point a, Point b) { return a.x == b.x && a.y == b.y; }
constexpr double dot(Point a, Point b) { return a.x * b.x + a.y * b.y; }
constexpr double cross(Point a, Point b) { return a.x * b.y - a.y * b.x; }

/// `p` turned counter-clockwise by the angle of the unit vector `by`.
constexpr Point rotate(Point p, Point by) {
  return {by.x * p.x - by.y * p.y, by.y * p.x + by.x * p.y};
}

/// The unit vector at `angle`.
Point unit(double angle);

/// `angle` reduced to [0, 2 pi).
double wrap_angle(double angle);

/// The area of the segment pq dilated by a square.
double minkowski_area(Point p, Point q, double width, double orientation);

/// Where a path of the given length meets a wall. Over all lengths, the reflection hyperbola.
Point reflection_point(double distance, double normal, double path_length);

/// The bearing from the mobile to that point, in [0, 2 pi).
double aoa(double distance, double normal, double path_length);

/// The derivative of `aoa` by the path length.
double aoa_derivative(double distance, double normal, double path_length);

/// The inverse of `aoa`; NaN for an angle that this wall cannot produce.
double path_length_at(double distance, double normal, double aoa);

}  // namespace firstpath
