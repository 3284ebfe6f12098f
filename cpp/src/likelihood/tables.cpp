#include "likelihood/tables.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <stdexcept>

#include "numerics/constants.hpp"
#include "support/checks.hpp"

namespace firstpath {
namespace {

std::vector<AxisCell> cells_of(const std::vector<double>& nodes) {
  std::vector<AxisCell> cells;
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    const double width = i + 1 < nodes.size() ? nodes[i + 1] - nodes[i] : 1;
    cells.push_back({nodes[i], 1 / width, width, i});
  }
  return cells;
}

template <class Least>
std::vector<std::uint16_t> guide_to(const std::vector<AxisCell>& cells, std::size_t keys,
                                    Least least) {
  std::vector<std::uint16_t> guide;
  for (std::size_t key = 0, cell = 0; key < keys; ++key) {
    while (cell + 2 < cells.size() && cells[cell + 1].low <= least(key)) ++cell;
    guide.push_back(static_cast<std::uint16_t>(cell));
  }
  return guide;
}

/// Below zero the inliers' density is at most the noise's, which falls faster than Cauchy's.
double least_inlier(const LikelihoodSettings& settings) {
  const double ratio = settings.noise_std / settings.outlier_scale;
  // Over the first 60 standard deviations, Cauchy's density falls by less than the last factor.
  const double odds = std::sqrt(kPi / 2) / (settings.outlier * ratio) * (1 + 3600 * ratio * ratio);
  return -settings.noise_std * std::sqrt(2 * std::log(1e13 * odds));
}

}  // namespace

std::size_t Tables::surface_count() const { return settings.max_path_length < kInf ? 3 : 2; }

void validate(const LikelihoodSettings& settings) {
  require_between("noise_std", settings.noise_std, 1e-6, 1e6, "m");
  require_distance("max_distance", settings.max_distance);
  if (settings.blocking != Blocking::correlated && settings.blocking != Blocking::independent) {
    throw std::invalid_argument(
        "blocking must be \"correlated\" or \"independent\", got \"none\": without blocking every "
        "range is direct, and its density is the noise's");
  }
  if (settings.max_path_length != kInf) {
    require_between("max_path_length", settings.max_path_length, 1e-3, 1e9, "m, or infinite");
  }
  if (!(settings.outlier >= 0 && settings.outlier < 1)) {
    refuse("outlier", "be at least 0 and below 1", settings.outlier);
  }
  require_between("outlier_scale", settings.outlier_scale, 1e-6, 1e9, "m");
}

IndexedTables::IndexedTables(Tables all)
    : tables_(std::move(all)),
      distances_(cells_of(tables_.distances)),
      slants_(cells_of(tables_.slants)) {
  const auto first = std::bit_cast<std::uint64_t>(tables_.distances.front());
  const auto last = std::bit_cast<std::uint64_t>(tables_.distances.back());
  distance_guide_ = guide_to(
      distances_, ((last - first) >> kDistanceShift) + 1,
      [&](std::uint64_t key) { return std::bit_cast<double>(first + (key << kDistanceShift)); });
  slant_guide_ = guide_to(slants_, kSlantParts + 1, [](std::size_t key) {
    return (static_cast<double>(key) - 0.5) / kSlantParts;
  });

  const LikelihoodSettings& settings = tables_.settings;
  const std::vector<double> errors = tables_.errors.nodes();
  const double inset = 1 - 4 * kEpsilon,
               outlier_peak = settings.outlier / (kPi * settings.outlier_scale);
  view_ = {.distances = distances_.data(),
           .distance_guide = distance_guide_.data(),
           .nearest = tables_.distances.front(),
           .farthest = tables_.distances.back(),
           .slants = slants_.empty() ? nullptr : slants_.data(),
           .slant_guide = slant_guide_.data(),
           .shares = tables_.shares(),
           .convolved = tables_.surface(0),
           .convolved_noisier = tables_.surface(1),
           .truncation = tables_.surface_count() == 3 ? Surface(tables_.surface(2)) : Surface{},
           .octave_bits = tables_.errors.octave_bits,
           .zero_node = tables_.errors.zero_node(),
           .lowest_v = errors.front() * inset,
           .highest_v = errors.back() * inset,
           .noise = settings.noise_std,
           .log_normal_peak = -std::log(settings.noise_std * std::sqrt(2 * kPi)),
           .log_inlier = std::log1p(-settings.outlier),
           .outlier_peak = outlier_peak,
           .log_outlier_peak = std::log(outlier_peak),
           .inverse_outlier_scale = 1 / settings.outlier_scale,
           .least_inlier = least_inlier(settings),
           .max_path_length = settings.max_path_length,
           .open_below = settings.blocking == Blocking::correlated ? 0.0 : -1.0,
           .open_along_walls = tables_.open_along_walls,
           .wall_slant = tables_.wall_slant};
}

}  // namespace firstpath
