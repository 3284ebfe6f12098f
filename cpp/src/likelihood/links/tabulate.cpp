#include "likelihood/links/tabulate.hpp"

#include <map>
#include <mutex>
#include <stdexcept>

#include "likelihood/distances.hpp"
#include "likelihood/links/bias_profile.hpp"
#include "likelihood/sketches.hpp"
#include "model/conditions.hpp"
#include "numerics/logspace.hpp"
#include "support/checks.hpp"
#include "support/parallel.hpp"

namespace firstpath {
namespace {

constexpr double kMaxBytes = 250e6, kMostDistances = 400;
constexpr int kMostOctaveBits = 6;

/// The errors allowed in a cdf. They leave room for one another.
struct Tolerances {
  double columns;
  /// At the middle of an interval. That middle then becomes a node, which divides the error by 16
  /// where the law is smooth, and by 4 at a kink.
  double distances;
  double log_rate, least_bias;  // see Sketch; the latter is a share of the distance
};

Tolerances tolerances_of(const ModelMixture& city) {
  if (wall_directions(city).empty()) return {5e-6, 2e-5, 3e-5, 1e-12};
  return {5e-4, 3e-3, sketch_tolerance(city), 1e-6};
}

/// How much an error in y counts: as in the cdf, and a little even in the tails.
double importance_of(double y) {
  return y > -14 && y < 3 ? std::max(1e-3, std::exp(y - std::exp(y))) : 0;
}

/// One link's part of the tables.
struct LinkRows {
  double log_room;
  std::array<double, 2 * BiasTable::kColumns> summary;
  std::vector<ValueAndSlope> hazard, inverse{};
  std::vector<WallChoices::Chance> chances{};

  void add_to(Probe& probe, double tolerance) const {
    const auto add = [&](double value, double importance) {
      probe.values.push_back(value);
      probe.importance.push_back(importance / tolerance);
    };
    const auto of_chance = [](double log) {
      return std::max(std::exp(log), 0.01 / (1 - log / 20));
    };
    const auto [centre, log_p_los, log_mean, log_std, log_p_reflection, unused] = summary;
    add(centre, importance_of(0));
    add(log_p_los, of_chance(log_p_los));
    add(log_mean, 0.1);
    add(log_std, 0.1);
    add(log_p_reflection, of_chance(log_p_reflection + log_room) * std::exp(log_room / 4));
    for (auto [y, slope] : hazard) add(y, importance_of(y));
  }
};

/// To three binary digits. Such nodes and their middles start keys of the guide, so that a link's
/// cell is found without a search.
double rounded(double distance) {
  int exponent;
  const double mantissa = std::frexp(distance, &exponent);
  return std::ldexp(std::round(8 * mantissa), exponent - 3);
}

/// With their middles there are three to an octave, since walls' chances are interpolated linearly;
/// but fewer on links so short that little changes. Towards the longest path they are spaced by the
/// room that is left.
std::vector<double> first_distances(const ModelMixture& city, const LinkSettings& longest) {
  const double limit = longest.max_path_length;
  const double farthest = std::min(longest.distance, limit * (1 - 1e-9));
  const double nearest = std::min(kShortestLink, farthest / 16);
  std::vector<double> nodes{farthest};
  while (nodes.back() > nearest) {
    const double d = nodes.back(), room = limit - d;
    const double ratio = d > std::min(4.0, farthest / 16) ? 1.6 : d > farthest / 2048 ? 3 : 8;
    nodes.push_back(std::max(rounded(d / ratio), d - room * (room > 1e-3 * limit ? 1 : 3)));
  }
  // One beyond the farthest makes the slope there as good as the others.
  if (2 * farthest < limit) nodes.push_back(1.2 * farthest);

  // A blocked link's law has a cusp where the link outgrows a building, which a probe could miss.
  const bool may_be_blocked = longest.blocking == Blocking::correlated && longest.los != Los::clear;
  std::vector<double> cusps;
  const auto is_near = [](double a, double b) { return std::abs(a - b) < 0.1 * b; };
  for (const auto& [model, weight] : city.components()) {
    for (const Weighted& width : model.widths()) {
      const auto is_at_width = [&](double d) { return is_near(d, width.value); };
      if (!may_be_blocked || width.weight < 0.1 || width.value > 0.85 * farthest ||
          std::ranges::any_of(cusps, is_at_width)) {
        continue;
      }
      std::erase_if(nodes, is_at_width);
      cusps.push_back(width.value);
    }
  }
  nodes.insert(nodes.end(), cusps.begin(), cusps.end());
  std::ranges::sort(nodes);
  return nodes;
}

class Builder {
 public:
  Builder(const ModelMixture& city, const LinkSettings& longest)
      : city_(city),
        longest_(longest),
        tolerances_(tolerances_of(city)),
        tables_{WallChoices(city)} {
    const std::vector<Weighted> walls = wall_directions(city);
    directions_ = direction_nodes(walls);
    probes_ = probe_directions(walls, directions_);
    if (!walls.empty()) {  // users lay their links along the streets
      probes_.push_back(std::ranges::max(walls, {}, &Weighted::weight).value);
    }
    for (double direction : directions_) tables_.slants.push_back(direction / (kPi / 2));
    // A tail that ends at the longest path, or in another model, takes longer to settle.
    const int octaves = longest.max_path_length < kInf ? 5 : city.components().size() > 1 ? 4 : 3;
    tables_.hazard_axis = {.octave_bits = 2, .octaves_above = octaves};
    tables_.distances = first_distances(city, longest);
  }

  LinkTables build() && {
    check_work("a link table", city_, longest_.blocking, directions_.size());
    if (const double bytes = bytes_for(2 * tables_.distances.size()); bytes > kMaxBytes) {
      throw std::invalid_argument("a link table must take at most 250 MB, got " +
                                  to_text(std::ceil(bytes / 1e6)) +
                                  ": use fewer or uniform orientations, or no max_path_length");
    }
    choose_columns();
    choose_distances();
    fill();
    return std::move(tables_);
  }

 private:
  double bytes_for(std::size_t distances) const {
    return static_cast<double>(distances * tables_.bytes_per_distance());
  }

  LinkSettings link_at(double distance, double direction) const {
    return {distance, direction, longest_.blocking, longest_.los, longest_.max_path_length};
  }

  VisibleReflections sketch(LinkSettings link) const {
    if (link.los == Los::blocked && los_chances(city_, link).log_blocked == -kInf) {
      link.direction = blockable_direction(city_, link);
    }
    const double scale = std::min(link.distance, link.max_path_length - link.distance);
    return {city_, link, Sketch{tolerances_.log_rate, tolerances_.least_bias * scale}};
  }

  LinkRows rows_of(const LinkSettings& link) const {
    static const std::vector<double> levels = LinkTables::kInverseAxis.nodes();
    static const std::vector<double> odds = LinkTables::kChanceAxis.nodes();
    const VisibleReflections reflections = sketch(link);
    const BiasProfile profile(*reflections.bias, columns_);
    const double limit = link.max_path_length;
    const double log_room = limit == kInf ? 0 : std::log((limit - link.distance) / limit);
    const auto [mean, deviation] = profile.moments();
    LinkRows rows{
        log_room,
        {profile.centre() - log_room, los_chances(city_, link).log_clear, std::log(mean) - log_room,
         std::log(deviation) - log_room, reflections.bias->log_p_any() - log_room, 0},
        profile.values()};
    for (double y : levels) rows.inverse.push_back(profile.inverse(y));
    for (double log_odds : std::span(odds).subspan(LinkTables::kFirstRow)) {
      const double z = profile.centre() + profile.inverse(std::log(log_add(0, -log_odds))).value;
      tables_.walls.weigh(reflections, z, rows.chances);
    }
    return rows;
  }

  /// Halves the columns' spacing until a few links are matched at the middles.
  void choose_columns() {
    const std::size_t count = (tables_.distances.size() + 2) / 3;
    std::vector<int> needed(count, tables_.hazard_axis.octave_bits);
    parallel_for(count, 0, [&](std::size_t i) {
      const auto reflections =
          sketch(link_at(tables_.distances.rbegin()[3 * i], probes_[i % probes_.size()]));
      for (ErrorAxis axis = tables_.hazard_axis; needed[i] < kMostOctaveBits; ++needed[i]) {
        const std::vector<double> columns = axis.nodes();
        ++axis.octave_bits;
        const std::vector<double> halved = axis.nodes();
        const BiasProfile coarse(*reflections.bias, columns), fine(*reflections.bias, halved);
        double worst = 0;
        for (std::size_t k = 0; k + 1 < columns.size(); ++k) {
          const double y = fine.values()[2 * k + 1].value;
          worst = std::max(worst, std::abs(coarse.between(k, 0.5).value - y) * importance_of(y));
        }
        if (worst <= tolerances_.columns) break;
      }
    });
    while (tables_.hazard_axis.octave_bits < std::ranges::max(needed) &&
           bytes_for(4 * tables_.distances.size()) < kMaxBytes) {
      ++tables_.hazard_axis.octave_bits;
    }
    columns_ = tables_.hazard_axis.nodes();
  }

  /// Every distance that is probed becomes a node, so no work is lost.
  void choose_distances() {
    std::mutex mutex;
    const auto probe_at = [&](double distance) {
      Probe probe;
      std::map<double, LinkRows> found;
      for (double direction : probes_) {
        if (!found.contains(direction)) found[direction] = rows_of(link_at(distance, direction));
        found[direction].add_to(probe, tolerances_.distances);
      }
      const std::lock_guard lock(mutex);
      probed_[distance] = std::move(found);
      return probe;
    };
    tables_.distances = distance_nodes(
        tables_.distances, {kShortestLink, longest_.distance, longest_.max_path_length},
        std::min(kMaxBytes / bytes_for(1), kMostDistances) / 2, probe_at);
    for (const auto& [distance, rows] : probed_) tables_.distances.push_back(distance);
    std::vector<double>& distances = tables_.distances;
    std::ranges::sort(distances);
    distances.erase(std::unique(distances.begin(), distances.end()), distances.end());
    for (double distance : distances) probed_.try_emplace(distance);
  }

  void fill() {
    const std::size_t links = tables_.distances.size() * tables_.slices();
    tables_.summary_entries.resize(links * BiasTable::kColumns);
    tables_.hazard_entries.resize(links * tables_.hazard_axis.size());
    tables_.inverse_entries.resize(links * LinkTables::kInverseAxis.size());
    tables_.chances.resize(links * tables_.rows() * tables_.walls.size());
    parallel_for(links, 0, [&](std::size_t i) {
      const auto node = static_cast<std::uint32_t>(i / tables_.slices());
      const auto slice = static_cast<std::uint32_t>(i % tables_.slices());
      const LinkSettings link =
          link_at(tables_.distances[node], directions_.empty() ? 0 : directions_[slice]);
      const auto& known = probed_.at(link.distance);
      store(known.contains(link.direction) ? known.at(link.direction) : rows_of(link), node, slice);
    });
    differentiate(tables_.summary(), tables_.distances, longest_.max_path_length);
    differentiate(tables_.hazard(), tables_.distances, longest_.max_path_length);
    differentiate(tables_.inverse(), tables_.distances, longest_.max_path_length);
  }

  void store(const LinkRows& rows, std::uint32_t node, std::uint32_t slice) {
    for (std::size_t k = 0; k < BiasTable::kColumns; ++k) {
      tables_.summary().at(node, k, slice) = {rows.summary[2 * k], 0, rows.summary[2 * k + 1], 0};
    }
    const auto copy = [&](const std::vector<ValueAndSlope>& from, EntryGrid<Entry<float>> to) {
      for (std::size_t k = 0; k < from.size(); ++k) {
        to.at(node, k, slice) = {static_cast<float>(from[k].value), 0,
                                 static_cast<float>(from[k].slope), 0};
      }
    };
    copy(rows.hazard, tables_.hazard());
    copy(rows.inverse, tables_.inverse());
    std::ranges::copy(rows.chances, &tables_.chances[tables_.offset_of({node, slice, 0})]);
  }

  const ModelMixture& city_;
  LinkSettings longest_;
  Tolerances tolerances_;
  LinkTables tables_;
  std::vector<double> columns_, directions_, probes_;
  std::map<double, std::map<double, LinkRows>> probed_;  // by distance and direction
};

}  // namespace

std::size_t LinkTables::bytes_per_distance() const {
  return slices() * (sizeof(Entry<double>) * BiasTable::kColumns +
                     sizeof(Entry<float>) * (hazard_axis.size() + kInverseAxis.size()) +
                     sizeof(WallChoices::Chance) * rows() * walls.size());
}

LinkTables tabulate_links(const ModelMixture& city, const LinkSettings& longest) {
  return Builder(city, longest).build();
}

}  // namespace firstpath
