// The plain way to trace, for comparison: every wall as a mirror, and every wall as a blocker.
#include <cmath>

namespace {

struct Wall {
  double x, y, dx, dy;
};

bool is_blocked(const Wall* walls, long count, long skip, double x, double y, double dx,
                double dy) {
  for (long i = 0; i < count; ++i) {
    const Wall& w = walls[i];
    const double a = dx * (w.y - y) - dy * (w.x - x), turn = dx * w.dy - dy * w.dx;
    if (a * (a + turn) > 0 || i == skip) continue;
    const double b = w.dx * (y - w.y) - w.dy * (x - w.x);
    if (b * (b - turn) <= 0) return true;
  }
  return false;
}

}  // namespace

/// Each link is (base, mobile), and each result (los, path length).
extern "C" void trace(const Wall* walls, long count, const double (*links)[4], long link_count,
                      double (*results)[2]) {
  for (long k = 0; k < link_count; ++k) {
    const auto [bx, by, mx, my] = links[k];
    double best = INFINITY;
    for (long i = 0; i < count; ++i) {
      const Wall& w = walls[i];
      const double hb = (bx - w.x) * w.dy - (by - w.y) * w.dx;
      const double hm = (mx - w.x) * w.dy - (my - w.y) * w.dx;
      if (hb <= 0 || hm <= 0) continue;
      const double tb = (bx - w.x) * w.dx + (by - w.y) * w.dy;
      const double tm = (mx - w.x) * w.dx + (my - w.y) * w.dy;
      const double t = (tb * hm + tm * hb) / ((hb + hm) * (w.dx * w.dx + w.dy * w.dy));
      if (t < 0 || t > 1) continue;
      const double x = w.x + t * w.dx, y = w.y + t * w.dy;
      const double length = std::hypot(x - bx, y - by) + std::hypot(x - mx, y - my);
      if (length < best && !is_blocked(walls, count, i, bx, by, x - bx, y - by) &&
          !is_blocked(walls, count, i, mx, my, x - mx, y - my)) {
        best = length;
      }
    }
    results[k][0] = !is_blocked(walls, count, -1, bx, by, mx - bx, my - by);
    results[k][1] = best;
  }
}
