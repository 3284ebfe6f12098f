#include "likelihood/links/link_table.hpp"

#include <cfloat>

#include "geometry/legs.hpp"
#include "likelihood/measurements.hpp"
#include "likelihood/spans.hpp"
#include "model/conditions.hpp"
#include "numerics/kernels.hpp"
#include "simd/dispatch.hpp"
#include "support/checks.hpp"
#include "support/interrupt.hpp"

namespace firstpath {
namespace {

/// What each block of uniform numbers in a draw is for.
enum Uniform { kBias, kNode, kSlice, kRow, kChoice, kPlace, kSide, kLos, kUniforms };

void draw_uniforms(std::uint64_t seed, std::size_t start, int purpose, double* out) {
  kernels<NumericKernels>().uniforms(seed, start / kBlock * kUniforms + purpose, out);
}

/// Calls `task(start, block, quarters)` for each block of links, with each direction's whole
/// quarter turns. It is for the task to set `block.x`. Without walls to mind, a direction matters
/// only if it is NaN, so it stands for its slant.
template <class Task>
void for_blocks(const LinkAxes<double>& axes, const LinkArray& links, std::size_t size, Task task) {
  check_size("distance", links.distance.size(), size, true);
  check_size("direction", links.direction.size(), size, true);
  const auto fold = kernels<BiasKernels>().fold;
  double distances[kBlock], buffer[kBlock], slants[kBlock], quarters[kBlock]{};
  for (std::size_t start = 0; start < size; start += kBlock) {
    const std::size_t n = std::min(kBlock, size - start);
    const double* directions = block_of(links.direction, start, n, buffer);
    const bool is_new = links.direction.size() > 1 || start == 0;
    if (axes.is_oriented() && is_new && !fold(directions, n, slants, quarters)) {
      const auto tamed = [](double x) { return std::abs(x) > 100 ? wrap_angle(x) : x; };
      std::transform(directions, directions + n, buffer, tamed);
      fold(buffer, n, slants, quarters);
    }
    const double* lengths = block_of(links.distance, start, n, distances);
    task(start, BiasBlock{nullptr, lengths, axes.is_oriented() ? slants : directions, n}, quarters);
    if (start % (256 * kBlock) == 255 * kBlock) check_interrupt();
  }
}

bool is_within(std::span<const double> values, double low, double high) {
  return kernels<BiasKernels>().is_within(values.data(), values.size(), low, high);
}

const LinkSettings& validated(const LinkSettings& longest) {
  require_distance("max_distance", longest.distance);
  if (!(longest.max_path_length > kShortestLink)) {
    refuse("max_path_length", "exceed the least distance of 0.001 m", longest.max_path_length);
  }
  LinkSettings shortest = longest;
  shortest.distance = kShortestLink;
  validate(shortest);
  return longest;
}

Arrival arrival_by(double distance, double direction, Point heading, double bias, Point normal,
                   bool is_opposite) {
  // The opposite wall's path is this one's, turned half about the link's midpoint.
  const Legs legs = legs_to_wall(distance, normal, minor_axis(distance, bias));
  const double side = is_opposite ? -1 : 1;
  const Point last_leg = side * (is_opposite ? legs.from_base : legs.from_mobile);
  const double turn = std::atan2(last_leg.y + 0.0, last_leg.x);
  return {.path_length = distance + bias,
          .bias = bias,
          .aoa = wrap_angle(wrap_angle(direction) + turn),
          .point = rotate(side / 2 * (legs.from_base + legs.from_mobile), heading)};
}

}  // namespace

LinkTable::LinkTable(const ModelMixture& city, const LinkSettings& longest)
    : city_(city),
      longest_(validated(longest)),
      tables_(tabulate_links(city, longest)),
      axes_(tables_.distances, tables_.slants, 0),
      view_{.axes = axes_.view(),
            .summary = tables_.summary(),
            .hazard = tables_.hazard(),
            .inverse = tables_.inverse(),
            .hazard_axis = tables_.hazard_axis.view(),
            .inverse_axis = LinkTables::kInverseAxis.view(),
            .max_path_length = longest.max_path_length} {
  if (is_oriented() || longest.max_path_length < kInf) return;
  for (std::size_t node = 0; node < tables_.distances.size(); ++node) {
    const Entry<double>& entry = view_.summary.at(node, BiasTable::kCentreAndLos, 0);
    centres_.push_back({float(entry.first), float(entry.first_by_distance), 0, 0});
  }
  single_ = {single_axes_.emplace(tables_.distances, tables_.slants, 0).view(),
             {centres_.data(), 1, 1}};
  view_.single = &single_;
}

void LinkTable::check_distances(std::span<const double> distances) const {
  const double greatest = std::min(longest_.distance, std::nextafter(longest_.max_path_length, 0));
  if (is_within(distances, kShortestLink, greatest)) return;
  for (double distance : distances) {
    if (std::isnan(distance)) continue;
    if (distance > longest_.distance) {
      refuse("distance",
             "be at most the table's max_distance of " + to_text(longest_.distance) + " m",
             distance);
    }
    LinkSettings link = longest_;
    link.distance = distance;
    validate(link);
  }
}

/// Only where all walls run one way can a link be impossible to block: a short one along them.
void LinkTable::check_blockable(const LinkArray& links) const {
  const BooleanModel& model = city_.components().front().model;
  if (longest_.los != Los::blocked || model.orientations().size() != 1) return;
  const double wall = model.orientations().front().value / (kPi / 2);
  const bool is_empty = links.distance.empty() || links.direction.empty();
  const std::size_t size = is_empty ? 0 : std::max(links.distance.size(), links.direction.size());
  for_blocks(view_.axes, links, size, [&](std::size_t start, BiasBlock block, const double*) {
    for (std::size_t i = 0; i < block.size; ++i) {
      if (block.distance[i] <= model.widths().front().value &&
          std::abs(std::remainder(block.slant[i] - wall, 1)) < 1e-9) {
        log_component_weights(city_, {block.distance[i], at(links.direction, start + i),
                                      longest_.blocking, longest_.los});
      }
    }
  });
}

void LinkTable::check(const LinkArray& links) const {
  check_distances(links.distance);
  if (!is_within(links.direction, -DBL_MAX, DBL_MAX)) {
    const auto is_infinite = [](double x) { return std::isinf(x); };
    require_finite("direction", *std::ranges::find_if(links.direction, is_infinite));
  }
  check_blockable(links);
}

void LinkTable::evaluate(BiasQuantity quantity, std::span<const double> x, const LinkArray& links,
                         std::span<double> out) const {
  check_size("x", x.size(), out.size(), true);
  double arguments[kBlock];
  for_blocks(view_.axes, links, out.size(), [&](std::size_t start, BiasBlock block, const double*) {
    block.x = block_of(x, start, block.size, arguments);
    kernels<BiasKernels>().biases(view_, block, quantity, &out[start]);
  });
}

void LinkTable::sample_biases(std::uint64_t seed, const LinkArray& links,
                              std::span<double> out) const {
  double uniforms[kBlock];
  for_blocks(view_.axes, links, out.size(), [&](std::size_t start, BiasBlock block, const double*) {
    draw_uniforms(seed, start, kBias, uniforms);
    block.x = uniforms;
    kernels<BiasKernels>().biases(view_, block, BiasQuantity::isf, &out[start]);
  });
}

void LinkTable::sample(std::uint64_t seed, const LinkArray& links, std::span<Arrival> out) const {
  const BiasKernels& chosen = kernels<BiasKernels>();
  const ColumnAxis odds = LinkTables::kChanceAxis.view();
  double uniforms[kUniforms * kBlock], biases[kBlock], p_los[kBlock];
  TableRow rows[kBlock];
  std::fill_n(p_los, kBlock, longest_.los == Los::clear);
  for_blocks(
      view_.axes, links, out.size(),
      [&](std::size_t start, BiasBlock block, const double* quarters) {
        for (int k = 0; k < kUniforms; ++k) draw_uniforms(seed, start, k, uniforms + k * kBlock);
        block.x = uniforms + kBias * kBlock;
        chosen.nearby_rows(view_.axes, odds, block, uniforms + kNode * kBlock, rows);
        const auto chances = [&](std::size_t i) {
          return std::span(&tables_.chances[tables_.offset_of(rows[i])], tables_.walls.size());
        };
        for (std::size_t i = 0; i < block.size; ++i) __builtin_prefetch(chances(i).data());
        chosen.biases(view_, block, BiasQuantity::isf, biases);
        if (longest_.los == Los::any) chosen.biases(view_, block, BiasQuantity::p_los, p_los);

        for (std::size_t i = 0; i < block.size; ++i) {
          Arrival& arrival = out[start + i];
          if (std::isnan(biases[i])) {
            arrival = {.path_length = kNan, .bias = kNan};
            continue;
          }
          const auto uniform = [&](Uniform purpose) { return uniforms[purpose * kBlock + i]; };
          const double distance = block.distance[i], direction = at(links.direction, start + i);
          // A half turn leaves the walls as they are, so only the parity of the quarters counts.
          const Point heading = unit(direction);
          const Point folded[] = {heading, {heading.y, -heading.x}};
          const Point normal =
              tables_.walls.draw(chances(i), distance, folded[static_cast<int>(quarters[i]) & 1],
                                 biases[i], uniform(kChoice), uniform(kPlace));
          arrival =
              arrival_by(distance, direction, heading, biases[i], normal, uniform(kSide) < 0.5);
          arrival.path_length = std::min(arrival.path_length, longest_.max_path_length);
          arrival.los = uniform(kLos) < p_los[i];
        }
      });
}

}  // namespace firstpath
