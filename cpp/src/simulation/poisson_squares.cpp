#include "simulation/poisson_squares.hpp"

#include <algorithm>
#include <cmath>

namespace firstpath {
namespace {

constexpr double kSquaresPerCell = 1;
constexpr double kWidthRatio = 4;      // within a layer
constexpr double kLargestCell = 1e12;  // for a layer of next to no weight
constexpr std::size_t kRemembered = 1 << 14;

Layer layer_of(std::span<const Weighted> widths, double density) {
  Layer layer{};
  for (const auto [width, share] : widths) {
    layer.widths.add(width, share);
    layer.crossed += density * share * width;
  }
  density *= layer.widths.total();
  layer.cell = std::min(std::sqrt(kSquaresPerCell / density), kLargestCell);
  layer.mean = density * layer.cell * layer.cell;
  layer.p_empty = std::exp(-layer.mean);
  layer.reach = widths.back().value / std::numbers::sqrt2 / layer.cell;
  return layer;
}

}  // namespace

std::vector<Layer> layers_of(const BooleanModel& model) {
  std::vector<Layer> layers;
  for (auto rest = model.widths(); !rest.empty();) {
    std::size_t count = 1;
    while (count < rest.size() && rest[count].value <= kWidthRatio * rest[0].value) ++count;
    layers.push_back(layer_of(rest.first(count), model.density()));
    rest = rest.subspan(count);
  }
  std::stable_sort(layers.begin(), layers.end(), [](const Layer& a, const Layer& b) {
    return a.crossed * a.cell > b.crossed * b.cell;
  });
  return layers;
}

double cells_per_ray(std::span<const Layer> layers, double length, double clear) {
  double cells = 0;
  for (const Layer& layer : layers) {
    const double walked = clear + std::min(length, 1 / layer.crossed);
    cells += (walked / layer.cell + 1) * (2 + 2 * layer.reach);
    length = std::min(length, 1 / layer.crossed);  // longer rays rarely get to the next layer
  }
  return cells;
}

PoissonSquares::Slot PoissonSquares::draw(std::uint32_t layer, int column, int row,
                                          std::uint64_t cell) {
  if (squares_.size() > kRemembered) forget();
  const Layer& kind = layers_[layer];
  RandomStream random(key_, cell, layer);
  Slot slot = {cell, epoch_ + layer, static_cast<std::uint32_t>(squares_.size()), 0};
  // A Poisson count, by inversion.
  double rest = random.uniform();
  for (double p = kind.p_empty; (rest -= p) > 0 && p > 0; p *= kind.mean / ++slot.count) {
    const Point center = kind.cell * Point{column + random.uniform(), row + random.uniform()};
    const double width = kind.widths(random.uniform());
    const Point half = width / 2 * (*directions_)(random.uniform());
    squares_.push_back({{center, half}, random.uniform()});
  }
  return slot;
}

void PoissonSquares::collect(double radius, std::vector<MarkedSquare>& out) {
  for (std::uint32_t k = 0; k < layers_.size(); ++k) {
    const int last = kPlane.at(radius / layers_[k].cell);
    for (int column = -last - 1; column <= last; ++column) {
      for (int row = -last - 1; row <= last; ++row) {
        for (const MarkedSquare& square : squares_in(k, column, row)) out.push_back(square);
      }
    }
  }
}

}  // namespace firstpath
