#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "likelihood/distances.hpp"
#include "likelihood/link_density.hpp"
#include "likelihood/sketches.hpp"
#include "likelihood/tables.hpp"
#include "numerics/constants.hpp"
#include "support/checks.hpp"
#include "support/parallel.hpp"

namespace firstpath {
namespace {

constexpr double kMaxBytes = 95e6;
constexpr double kFewestDistances = 60, kMostDistances = 400;

/// Adds a density's values to a probe. Errors count down to e^-20 of the peak, and then fade.
void add_to_probe(Probe& probe, const LinkDensity& density, std::span<const double> errors,
                  double tolerance, bool share_matters) {
  const std::vector<double> row = density.row(errors);
  const auto add = [&](double value, double importance) {
    probe.values.push_back(value);
    probe.importance.push_back(importance / tolerance);
  };
  add(row[0], 1 / (1 + std::abs(row[0]) / 20));
  add(row[1], share_matters ? 1 : std::exp(row[1]));
  add(row[2], 1 / (1 + std::abs(row[2]) / 20));
  double peak = -kInf;
  for (const auto& [value, slope] : density.convolved) peak = std::max(peak, value);
  const auto fade = [&](double value) { return std::exp(std::min(0.0, (value - peak + 20) / 4)); };
  for (std::size_t i = 0; i < errors.size(); ++i) {
    add(row[4 + 2 * i], fade(density.convolved[i].value));
    if (!density.truncated.empty())
      add(row[4 + 4 * errors.size() + 2 * i], fade(density.truncated[i].value));
  }
}

void fill_entries(Tables& tables, const ModelMixture& city, const std::vector<double>& directions) {
  const std::vector<double> errors = tables.errors.nodes();
  const std::size_t count = tables.distances.size();
  tables.share_entries.resize(tables.shares_size());
  tables.surface_entries.resize(tables.surface_count() * tables.surface_size());
  const auto store = [&](std::size_t slice, std::size_t node, const LinkDensity& density) {
    const std::vector<double> numbers = density.row(errors);
    const double* next = numbers.data();
    for (std::size_t column = 0; column < kShareColumns; ++column, next += 2) {
      tables.shares().at(node, column, slice) = {next[0], 0, next[1], 0};
    }
    const auto single = [](double x) { return static_cast<float>(std::clamp(x, -1e25, 1e25)); };
    for (std::size_t index = 0; index < tables.surface_count(); ++index) {
      for (std::size_t column = 0; column < errors.size(); ++column, next += 2) {
        tables.surface(index).at(node, column, slice) = {single(next[0]), 0, single(next[1]), 0};
      }
    }
  };
  const auto density = [&](std::size_t node, double direction) {
    return link_density(city, tables.settings, errors, tables.distances[node], direction);
  };

  if (directions.empty()) {
    parallel_for(count, 0, [&](std::size_t node) { store(0, node, density(node, 0)); });
  } else {
    const std::size_t distinct = directions.size() - 1;  // the last is the first again
    std::vector<double> probabilities(distinct);
    for (std::size_t k = 0; k < distinct; ++k) {
      for (std::size_t end : {k, (k + 1) % distinct})
        probabilities[end] += (directions[k + 1] - directions[k]) / kPi;
    }
    std::vector<LinkDensity> densities(distinct);
    for (std::size_t node = 0; node < count; ++node) {
      parallel_for(distinct, 0,
                   [&](std::size_t k) { densities[k] = density(node, directions[k]); });
      store(0, node, mean_density(densities, probabilities));
      for (std::size_t k = 0; k <= distinct; ++k) store(1 + k, node, densities[k % distinct]);
    }
  }
  const double longest = tables.settings.max_path_length;
  differentiate(tables.shares(), tables.distances, longest);
  for (std::size_t index = 0; index < tables.surface_count(); ++index) {
    differentiate(tables.surface(index), tables.distances, longest);
  }
}

/// Sets what lies beyond the nodes: past the farthest distance, and past the longest path.
void finish_ends(Tables& tables) {
  const std::size_t count = tables.distances.size();
  const std::size_t end =
      std::ranges::lower_bound(tables.distances, tables.settings.max_path_length) -
      tables.distances.begin();
  const auto shares = tables.shares();
  for (std::size_t slice = 0; slice < tables.slices(); ++slice) {
    Entry<double>& heard = shares.at(count - 1, kHeardColumn, slice);
    heard.second = std::min(0.0, heard.first_by_distance);
    if (end == count) continue;
    // Over the last sliver before the longest path, the reflected share fades and its shape is
    // kept.
    shares.at(end, kShareColumn, slice).second = shares.at(end - 1, kShareColumn, slice).second - 2;
    for (std::size_t index = 0; index < tables.surface_count(); ++index) {
      const auto surface = tables.surface(index);
      for (std::size_t column = 0; column < surface.columns; ++column) {
        surface.at(end, column, slice).first = surface.at(end - 1, column, slice).first;
        surface.at(end, column, slice).second = surface.at(end - 1, column, slice).second;
      }
    }
  }
}

}  // namespace

Tables tabulate(const ModelMixture& city, const LikelihoodSettings& settings) {
  validate(settings);
  Tables tables{settings, error_axis(city, settings.noise_std)};
  const std::vector<double> errors = tables.errors.nodes();
  const std::vector<Weighted> walls = wall_directions(city);
  const std::vector<double> directions = direction_nodes(walls);
  check_work("a likelihood", city, settings.blocking, directions.size());
  for (double direction : directions) tables.slants.push_back(slant_of(direction));
  if (!directions.empty()) tables.slants.back() = 1;

  const auto is_oriented = [](const auto& each) { return !each.model.is_isotropic(); };
  if (settings.blocking == Blocking::correlated && walls.size() == 1 &&
      std::ranges::all_of(city.components(), is_oriented)) {
    tables.wall_slant = slant_of(walls.front().value);
    tables.open_along_walls = kInf;
    for (const auto& [model, weight] : city.components()) {
      tables.open_along_walls = std::min(tables.open_along_walls, model.widths().front().value);
    }
  }

  const double bytes_per_node =
      16.0 * (1 + directions.size()) * errors.size() * tables.surface_count();
  const double fewest = std::max<double>(kFewestDistances, first_nodes(settings).size());
  if (fewest * bytes_per_node > kMaxBytes) {
    throw std::invalid_argument(
        "a likelihood's tables must take at most 95 MB, got " +
        to_text(std::ceil(fewest * bytes_per_node / 1e6)) +
        ": use a larger noise_std, fewer or uniform orientations, or no max_path_length");
  }
  const std::vector<double> probes = probe_directions(walls, directions);
  tables.distances = distance_nodes(
      first_nodes(settings),
      {std::min(0.5, settings.max_distance / 2), settings.max_distance, settings.max_path_length},
      std::min(kMaxBytes / bytes_per_node, kMostDistances), [&](double distance) {
        Probe probe;
        for (double direction : probes) {
          add_to_probe(probe, link_density(city, settings, errors, distance, direction), errors,
                       walls.empty() ? 3e-4 : 4e-3,
                       settings.max_path_length - distance > settings.noise_std / 4);
        }
        return probe;
      });
  fill_entries(tables, city, directions);
  finish_ends(tables);
  return tables;
}

}  // namespace firstpath
