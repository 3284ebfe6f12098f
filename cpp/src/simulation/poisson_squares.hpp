// The squares of a Boolean model on the whole plane, drawn only where a ray goes.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "geometry/cells.hpp"
#include "simulation/draws.hpp"

namespace firstpath {

/// Squares of similar width, on a grid that suits them. They are a Poisson process of their own, so
/// a few very wide squares do not make a ray search far for the narrow ones.
struct Layer {
  Choice<double> widths;
  double cell;     // its side, in metres
  double mean;     // of the number of centres in a cell
  double p_empty;  // e^-mean
  double reach;    // of a square from its centre, in cells
  double crossed;  // squares per metre of a ray, at least
};

/// Those that end a ray's search soonest come first.
std::vector<Layer> layers_of(const BooleanModel& model);

/// An estimate of how many cells `PoissonSquares::find_touching` looks into, for a ray of at most
/// `length`. Nothing stops it on its first `clear` metres.
double cells_per_ray(std::span<const Layer> layers, double length, double clear);

struct MarkedSquare : Square {
  double mark;  // uniform on (0, 1), and independent of all else
};

/// A cell's squares depend on the key and the cell alone, so they can be drawn in any order, and
/// drawn again once forgotten.
class PoissonSquares {
 public:
  /// Starts a new city.
  void reset(std::span<const Layer> layers, const WallDirections& directions, std::uint64_t key) {
    layers_ = layers;
    directions_ = &directions;
    key_ = key;
    forget();
  }

  /// A square that touches the ray and `counts`. The search goes from the ray's start.
  template <class Counts>
  std::optional<Square> find_touching(const Segment& ray, Counts counts) {
    std::optional<Square> found;
    for (std::uint32_t k = 0; k < layers_.size(); ++k) {
      const double scale = 1 / layers_[k].cell;
      const auto is_hit = [&](int column, int row) {
        for (const MarkedSquare& square : squares_in(k, column, row)) {
          if (!square.touches(ray) || !counts(square)) continue;
          found = square;
          return true;
        }
        return false;
      };
      const Segment in_cells = {scale * ray.from, scale * ray.to};
      if (any_cell_along(in_cells, layers_[k].reach, kPlane, kPlane, is_hit)) break;
    }
    return found;
  }

  /// Appends the squares whose centres are within `radius` of the origin in x and y, and some more.
  void collect(double radius, std::vector<MarkedSquare>& out);

 private:
  // Within the limits on a model and a link, no ray gets this far.
  static constexpr CellRange kPlane = {-(1 << 29), 1 << 29};

  struct Slot {
    std::uint64_t cell = 0, stamp = 0;  // the stamp is the epoch plus the layer
    std::uint32_t first = 0, count = 0;
  };

  /// Valid until the next call.
  std::span<const MarkedSquare> squares_in(std::uint32_t layer, int column, int row) {
    const auto i = static_cast<std::uint32_t>(column), j = static_cast<std::uint32_t>(row);
    const std::uint64_t cell = std::uint64_t{i} << 32 | j;
    Slot& slot = slots_[(i + 33 * j + 528 * layer) % slots_.size()];
    if (slot.cell != cell || slot.stamp != epoch_ + layer) slot = draw(layer, column, row, cell);
    return {squares_.data() + slot.first, slot.count};
  }

  Slot draw(std::uint32_t layer, int column, int row, std::uint64_t cell);

  void forget() {
    epoch_ += std::uint64_t{1} << 8;
    squares_.clear();
  }

  std::span<const Layer> layers_;
  const WallDirections* directions_ = nullptr;
  std::uint64_t key_ = 0, epoch_ = 0;
  std::array<Slot, 1024> slots_;
  std::vector<MarkedSquare> squares_;
};

}  // namespace firstpath
