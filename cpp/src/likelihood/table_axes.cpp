#include "likelihood/table_axes.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "numerics/constants.hpp"
#include "numerics/quadrature.hpp"

namespace firstpath {
namespace {

constexpr double kDegree = kPi / 180;

/// Near a wall the density goes as a power of the angle to it, so steps are a share of that angle.
/// Closer than the 5 degrees from which accuracy is stated, a light wall gets fewer nodes.
double step_from(const Weighted& wall, double angle) {
  const double fine = 0.11 * std::max(angle, 0.8 * kDegree);
  const double coarse = std::min(fine / std::sqrt(wall.weight), 4.8 * kDegree - angle);
  return std::min(1.25 * kDegree, std::max(fine, coarse));
}

/// Its keys have the fewest bits of mantissa that part all nodes, but no more than `most_bits`.
template <class Number, class Guide>
Axis<Number> indexed(const std::vector<double>& exact, Number offset, int most_bits,
                     std::vector<Number>& nodes, std::vector<Guide>& guides) {
  if (exact.empty()) return {};
  nodes.assign(exact.begin(), exact.end());
  int shift = kMantissaBits<Number>;
  const auto key = [&](Number x) { return std::bit_cast<WordOf<Number>>(x + offset) >> shift; };
  while (shift > kMantissaBits<Number> - most_bits &&
         std::ranges::adjacent_find(nodes, {}, key) != nodes.end()) {
    --shift;
  }
  const auto inverse_width = [&](std::size_t i) { return Number(1 / (exact[i + 1] - exact[i])); };
  WordOf<Number> i = 0;
  for (auto each = key(nodes.front()); each <= key(nodes.back()); ++each) {
    while (i + 2 < nodes.size() && key(nodes[i]) < each && key(nodes[i + 1]) <= each) ++i;
    guides.push_back({nodes[i], inverse_width(i ? i - 1 : 0), inverse_width(i), i});
  }
  return {nodes.data(), guides.data(), key(nodes.front()), shift,
          offset,       nodes.front(), nodes.back()};
}

}  // namespace

std::vector<double> ErrorAxis::nodes() const {
  std::vector<double> all;
  for (int i = -zero_node(); i <= octaves_above << octave_bits; ++i) {
    const int steps = 1 << octave_bits, n = std::abs(i);
    const double mantissa = 1 + static_cast<double>(n % steps) / steps;
    all.push_back(std::copysign(std::ldexp(kErrorOffset * mantissa, n / steps) - kErrorOffset, i));
  }
  return all;
}

ColumnAxis ErrorAxis::view() const {
  const std::vector<double> all = nodes();
  return {octave_bits, zero_node(), all.front(), all.back()};
}

ErrorAxis error_axis(const ModelMixture& city, double noise) {
  double top = 0;
  for (const auto& [model, weight] : city.components()) {
    const double walls = model.density() * model.mean_width() * noise;  // per standard deviation
    top = std::max(top, 40 / walls + 4 * walls + 60);
  }
  // Many orientations make faint kinks, and their tables need the room for directions.
  return {.octave_bits = wall_directions(city).size() > 3 ? 2 : 3,
          .octaves_above = static_cast<int>(std::ceil(std::log2(top / kErrorOffset + 1)))};
}

std::vector<Weighted> wall_directions(const ModelMixture& city) {
  std::vector<Weighted> all, walls;
  for (const auto& component : city.components()) {
    for (auto [angle, weight] : component.model.orientations()) {
      all.push_back({angle < -1e-12 ? angle + kPi / 2 : std::max(angle, 0.0), weight});
    }
  }
  std::sort(all.begin(), all.end(), [](auto a, auto b) { return a.value < b.value; });
  for (const Weighted& wall : all) {
    if (walls.empty() || wall.value > walls.back().value + 1e-12) walls.push_back(wall);
    walls.back().weight = std::max(walls.back().weight, wall.weight);
  }
  return walls;
}

std::vector<double> direction_nodes(const std::vector<Weighted>& walls) {
  if (walls.empty()) return {};
  std::vector<double> nodes;
  for (std::size_t i = 0; i < walls.size(); ++i) {
    const Weighted &from = walls[i], &to = walls[(i + 1) % walls.size()];
    const double gap = to.value - from.value + (i + 1 == walls.size() ? kPi / 2 : 0);
    std::vector<double> marks{0};
    while (marks.back() < gap) {
      const double at = marks.back();
      marks.push_back(at + std::min(step_from(from, at), step_from(to, gap - at)));
    }
    for (std::size_t k = 0; k + 1 < marks.size(); ++k) {
      nodes.push_back(std::fmod(from.value + gap * marks[k] / marks.back(), kPi / 2));
    }
  }
  std::erase_if(nodes, [](double angle) { return angle < 1e-12 || angle > kPi / 2 - 1e-12; });
  return breaks_between(0, kPi / 2, std::move(nodes));
}

std::vector<double> probe_directions(const std::vector<Weighted>& walls,
                                     std::vector<double> directions) {
  if (walls.empty()) return {0};
  const auto clearance = [&](double direction) {
    double least = kInf;
    for (auto& wall : walls)
      least = std::min(least, std::abs(std::remainder(direction - wall.value, kPi / 2)));
    return least;
  };
  double widest = 0;
  for (double direction : directions) widest = std::max(widest, clearance(direction));
  const double least = 0.85 * std::min(widest, 5 * kPi / 180);
  std::erase_if(directions, [&](double direction) { return clearance(direction) < least; });
  std::ranges::stable_sort(directions,
                           [&](double a, double b) { return clearance(a) < clearance(b); });
  const std::size_t count = std::min<std::size_t>(directions.size(), walls.size() > 3 ? 5 : 12);
  std::vector<double> chosen;
  for (std::size_t i = 0; i < count; ++i) {
    chosen.push_back(directions[i * (i + 2) * directions.size() / (count * (count + 2))]);
  }
  return chosen;
}

double slant_of(double direction) {
  const double x = std::cos(direction), y = std::sin(direction);
  return std::abs(x * y < 0 ? x : y) / (std::abs(x) + std::abs(y));
}

template <class Number>
IndexedAxes<Number>::IndexedAxes(const std::vector<double>& distances,
                                 const std::vector<double>& slants, std::uint32_t first_slice)
    : view_{indexed<Number>(distances, 0, 7, nodes_[0], guides_[0]),
            indexed<Number>(slants, 1, 12, nodes_[1], guides_[1]), first_slice} {}

template class IndexedAxes<double>;
template class IndexedAxes<float>;

}  // namespace firstpath
