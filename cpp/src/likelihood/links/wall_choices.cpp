#include "likelihood/links/wall_choices.hpp"

#include <numeric>

#include "likelihood/table_axes.hpp"

namespace firstpath {
namespace {

constexpr int kSweepParts = 24;

/// From logarithms to shares of their sum.
void normalise(std::vector<double>& weights) {
  const double heaviest = *std::ranges::max_element(weights);
  double total = 0;
  for (double& each : weights) total += each = each == heaviest ? 1 : std::exp(each - heaviest);
  for (double& each : weights) each /= total;
}

}  // namespace

WallChoices::WallChoices(const ModelMixture& city) {
  for (const Weighted& wall : wall_directions(city)) normals_.push_back(unit(wall.value));
  for (std::size_t i = 0, n = normals_.size(); i < n; ++i) {
    normals_.push_back({-normals_[i].y, normals_[i].x});
  }
  const auto is_isotropic = [](const auto& each) { return each.model.is_isotropic(); };
  if (std::ranges::none_of(city.components(), is_isotropic)) return;
  // Parts are narrower towards the end, where true blocking makes a peak.
  const auto edge = [](int k) { return std::sin(kPi / 2 * k / kSweepParts); };
  for (int k = 0; k < kSweepParts; ++k) sweep_.push_back({edge(k), edge(k + 1) - edge(k)});
}

/// The nearest of the normals to this one or its opposite.
std::size_t WallChoices::choice_of(Point normal) const {
  if (normal.y < 0) normal = -1 * normal;
  const auto is_before = [&](Point each) { return cross(each, normal) > 0; };
  const std::size_t n = normals_.size();
  const std::size_t next = std::ranges::partition_point(normals_, is_before) - normals_.begin();
  const auto gap = [&](std::size_t i) { return std::abs(cross(normals_[i], normal)); };
  return std::min({next % n, (next + n - 1) % n, std::size_t{0}},
                  [&](std::size_t a, std::size_t b) { return gap(a) < gap(b); });
}

void WallChoices::weigh(const VisibleReflections& reflections, double z,
                        std::vector<Chance>& out) const {
  const FirstArrival& law = *reflections.bias;
  const double bias = law.axis().from_z(z), distance = reflections.link().distance;
  const Point heading = unit(reflections.link().direction);
  std::vector<double> sources(reflections.intensities.size()), rates, chances(size());
  for (std::size_t i = 0; sources.size() > 1 && i < sources.size(); ++i) {
    sources[i] = law.measure(i).log_shape(z) + law.log_survival(i, z);
  }
  normalise(sources);

  for (std::size_t i = 0; i < sources.size(); ++i) {
    if (sources[i] < 0.01 / kCertain) continue;
    const Intensity& intensity = reflections.intensities[i];
    const std::vector<Family>& families = intensity.families();
    rates.clear();
    for (const Family& family : families) rates.push_back(intensity.log_rate(family, bias));
    for (std::size_t k = 0; families.empty() && k < sweep_.size(); ++k) {
      const auto [start, width] = sweep_[k];
      const Family middle = swept_family(distance, bias, start + width / 2);
      rates.push_back(intensity.log_rate(middle, bias) + std::log(width));
    }
    normalise(rates);
    for (std::size_t k = 0; k < rates.size(); ++k) {
      const std::size_t choice =
          families.empty() ? normals_.size() + k : choice_of(rotate(families[k].normal, heading));
      chances[choice] += sources[i] * rates[k];
    }
  }
  std::partial_sum(chances.begin(), chances.end(), chances.begin());
  for (double below : chances) {
    out.push_back(static_cast<Chance>(below / chances.back() * kCertain + 0.5));
  }
}

Point WallChoices::draw(std::span<const Chance> chances, double distance, Point heading,
                        double bias, double choosing, double placing) const {
  const auto drawn = static_cast<Chance>(choosing * kCertain);
  std::uint32_t choice = 0;
  for (Chance below : chances.first(size() - 1)) choice += below <= drawn;
  if (choice >= normals_.size()) {  // the sweep stands for its mirror image too
    const auto [start, width] = sweep_[choice - normals_.size()];
    const double signed_place = 2 * placing - 1;
    const Point normal =
        swept_family(distance, bias, start + width * std::abs(signed_place)).normal;
    return {normal.x, std::copysign(normal.y, signed_place)};
  }
  const Point normal = rotate(normals_[choice], {heading.x, -heading.y});
  // As in relative_orientations, a wall this close to the link's direction is along it.
  if (std::abs(normal.y) <= 1e-12) return {1, 0};
  if (std::abs(normal.x) <= 1e-12) return {0, 1};
  return std::copysign(1.0, normal.x) * normal;
}

}  // namespace firstpath
