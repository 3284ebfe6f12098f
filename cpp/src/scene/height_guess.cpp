#include "scene/height_guess.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "support/interrupt.hpp"

namespace firstpath {
namespace {

constexpr std::size_t kNeighbours = 8;

Point centroid(std::span<const Point> ring) {
  Point moment;
  double weight = 0;  // a fan of triangles, each with its signed area
  for (std::size_t i = 2; i < ring.size(); ++i) {
    const Point a = ring[i - 1] - ring[0], b = ring[i] - ring[0];
    moment = moment + cross(a, b) * (a + b);
    weight += 3 * cross(a, b);
  }
  return weight > 0 ? ring[0] + 1 / weight * moment : ring[0];
}

/// A k-d tree of known heights. Each range of the array is split by its middle entry.
class HeightTree {
 public:
  struct Node {
    Point place;
    double height;
    Point axis{};
    Bounds box{};  // of its range
  };

  explicit HeightTree(std::vector<Node> nodes) : nodes_(std::move(nodes)) { split(nodes_); }

  double median_near(Point p) {
    nearest_.clear();
    search(nodes_, p);
    std::sort(nearest_.begin(), nearest_.end(), [](auto a, auto b) { return a.second < b.second; });
    return (nearest_[(nearest_.size() - 1) / 2].second + nearest_[nearest_.size() / 2].second) / 2;
  }

 private:
  static void split(std::span<Node> range) {
    if (range.empty()) return;
    if (range.size() > 4096) check_interrupt();
    Bounds box = kNoBounds;
    for (const Node& node : range) box = extended(box, node.place);
    const Point axis = box.xmax - box.xmin > box.ymax - box.ymin ? Point{1, 0} : Point{0, 1};
    const std::size_t half = range.size() / 2;
    std::nth_element(
        range.begin(), range.begin() + half, range.end(),
        [&](const Node& a, const Node& b) { return dot(a.place - b.place, axis) < 0; });
    range[half].axis = axis, range[half].box = box;
    split(range.first(half));
    split(range.subspan(half + 1));
  }

  void search(std::span<const Node> range, Point p) {
    if (range.empty()) return;
    const std::size_t half = range.size() / 2;
    const auto& [place, height, axis, box] = range[half];
    const Point gap =
        p - Point{std::clamp(p.x, box.xmin, box.xmax), std::clamp(p.y, box.ymin, box.ymax)};
    if (nearest_.size() == kNeighbours && dot(gap, gap) >= nearest_.back().first) return;
    const std::pair found(dot(p - place, p - place), height);
    nearest_.insert(std::upper_bound(nearest_.begin(), nearest_.end(), found), found);
    if (nearest_.size() > kNeighbours) nearest_.pop_back();
    const bool is_below = dot(p - place, axis) < 0;
    search(is_below ? range.first(half) : range.subspan(half + 1), p);
    search(is_below ? range.subspan(half + 1) : range.first(half), p);
  }

  std::vector<Node> nodes_;
  std::vector<std::pair<double, double>> nearest_;  // squared distances, ascending, and heights
};

}  // namespace

void guess_heights(const Outlines& rings, std::span<Prism> prisms) {
  const auto is_unknown = [](const Prism& prism) { return std::isnan(prism.height); };
  if (std::none_of(prisms.begin(), prisms.end(), is_unknown)) return;
  std::vector<Point> places;
  std::vector<HeightTree::Node> known;
  std::size_t ring = 0;
  for (const Prism& prism : prisms) {
    places.push_back(centroid(rings.polygon(std::exchange(ring, ring + prism.rings))));
    if (std::isfinite(prism.height)) known.push_back({places.back(), prism.height});
  }
  const bool can_guess = !known.empty();
  HeightTree tree(std::move(known));
  for (std::size_t i = 0; i < prisms.size(); ++i) {
    if (i % 256 == 0) check_interrupt();
    if (!is_unknown(prisms[i])) continue;
    prisms[i].height = can_guess ? tree.median_near(places[i]) : kInf;
    prisms[i].is_guessed = can_guess;
  }
}

}  // namespace firstpath
