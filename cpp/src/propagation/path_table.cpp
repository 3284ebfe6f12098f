#include "propagation/path_table.hpp"

#include <algorithm>
#include <cmath>

#include "propagation/cell_view.hpp"
#include "support/bytes.hpp"

namespace firstpath {
namespace {

constexpr std::uint64_t kTag = 0x6670706174687300 + kPathLayout;
constexpr int kTileLevels = 40;  // the last is wider than any coordinate
constexpr float kNoLength = 1e12f;
constexpr const char* kDamaged = "the localizer's tables are damaged";

/// The lattice's cell that holds the window's first one.
Point first_cell(const Lattice& lattice, const CellWindow& window, Point anchor) {
  const Point corner = 1 / lattice.cell * lattice.from_world(anchor) - window.anchor;
  return {std::round(corner.x), std::round(corner.y)};
}

/// What is left of a length without this height.
float level(double length, double height) {
  return float(std::sqrt(std::max(0.0, length * std::abs(length) - height * height)));
}

void widen(PathTile& tile, const PathTile& by) {
  tile = {std::max(tile.weight, by.weight), std::min(tile.shortest, by.shortest),
          std::max(tile.longest, by.longest), cells::greatest_shares(tile.shares, by.shares)};
}

/// `heights` are the least and the most of the cell, from the anchor's.
PathTile tile_of(const PathView& view, std::uint32_t number, Point centre, double width,
                 std::pair<double, double> heights) {
  PathTile tile{0, kNoLength, 0, view.cells[number].shares};
  const cells::Cell cell(view, number, kNan);
  const auto [low, high] = heights;
  for (int k = 0; cell.has(k); ++k) {
    const auto path = cell.path(k, centre.x, centre.y, (low + high) / 2);
    const double room = norm({std::sqrt(0.5) * width, (high - low) / 2}) + std::sqrt(path.variance);
    widen(tile, {tile.weight + float(path.weight), level(path.length - room, std::max(-low, high)),
                 level(path.length + room, std::clamp(0.0, low, high)), 0});
  }
  return tile;
}

}  // namespace

std::size_t PathTable::bytes() const {
  return cell_numbers.size() * sizeof cell_numbers[0] + cells.size() * sizeof cells[0] +
         sources.size() * (sizeof sources[0] + sizeof departures[0]) + axes.size() * sizeof axes[0];
}

std::string serialise(const PathTable& table) {
  ByteWriter out;
  out.put(kTag);
  out.put(table.mount);
  out.put_array(table.cell_numbers);
  out.put_array(table.cells);
  out.put_array(table.sources);
  out.put_array(table.departures);
  out.put_array(table.axes);
  return std::move(out).sealed();
}

PathTable deserialise_paths(std::string_view bytes) {
  ByteReader in(bytes, kDamaged);
  in.require(in.take<std::uint64_t>() == kTag);
  PathTable table{in.take<Mount>(),           in.take_array<std::uint32_t>(),
                  in.take_array<PathCell>(),  in.take_array<PathSource>(),
                  in.take_array<Departure>(), in.take_array<PathAxis>()};
  in.require(in.is_done() && table.mount <= Mount::off_map);
  in.require(!table.sources.empty() && table.sources.size() == table.departures.size());
  for (const std::uint32_t number : table.cell_numbers) in.require(number < table.cells.size());
  for (const PathCell& cell : table.cells) {
    for (const std::uint32_t slot : cell.slots)
      in.require(cells::path_in(slot) < std::ssize(table.sources));
  }
  for (const auto [x, y, offset, variance] : table.sources) {
    in.require(std::abs(x) + std::abs(y) + offset + std::abs(variance) < 1e12 && offset >= 0);
  }
  for (const Departure& each : table.departures) {
    in.require(std::abs(each.cos) + std::abs(each.sin) + std::abs(each.flip) < 3 &&
               std::abs(each.run) < 1e12);
  }
  in.require(table.axes.empty() || table.axes.size() == table.sources.size());
  for (const PathAxis& each : table.axes) {
    in.require(std::abs(each.cos) + std::abs(each.sin) < 2 && std::abs(each.z) < 1e12);
  }
  return table;
}

IndexedPaths::IndexedPaths(PathTable table, const PathSettings& settings, AnchorPlace anchor)
    : table_(std::move(table)) {
  const Lattice lattice = settings.lattice();
  const CellWindow window = settings.window(anchor.plan);
  if (table_.cell_numbers.size() != window.size()) {
    throw std::invalid_argument(kDamaged);
  }
  view_ = {float(lattice.axis.x),
           float(lattice.axis.y),
           {float(window.anchor.x), float(window.anchor.y), float(1 / window.cell), window.side},
           {float(window.bottom - anchor.z), float(window.thickness), window.layers},
           table_.cell_numbers.data(),
           table_.cells.data(),
           table_.sources.data(),
           table_.axes.empty() ? nullptr : table_.axes.data(),
           table_.departures.data(),
           nullptr,
           {}};
  index_lengths(window, anchor.z);
  index_tiles(lattice, window, anchor);
}

void IndexedPaths::index_lengths(const CellWindow& window, double anchor_z) {
  constexpr double kNone = CellLengths::kNone;
  const auto room = float(1.42 * window.cell);  // two half diagonals
  LengthScale& scale = view_.scale = {float(kNone * kNone / (kLongestPath * window.radius)),
                                      float(window.cell / 16), 0, room, room};
  for (const PathSource& source : table_.sources) {
    scale.greatest_deviation =
        std::max(scale.greatest_deviation, std::sqrt(std::abs(source.variance)));
  }
  lengths_.resize(table_.cells.size() + 1);
  view_.lengths = lengths_.data();
  std::vector<bool> is_known(table_.cells.size());
  for (std::size_t place = 0; place < window.size(); ++place) {
    const std::uint32_t number = table_.cell_numbers[place];
    const cells::Cell cell(view_, number, kNan);
    if (!cell.has(0)) continue;
    const int index = int(place % window.area());
    const Point centre = window.centre(index % window.side, index / window.side);
    const double height = view_.axes ? window.height(int(place / window.area())) - anchor_z : 0;
    CellLengths found{};
    const auto put = [&](int k, double value) {
      std::uint32_t& word = found.words[k / 4];
      word = (word & ~(0xFFu << k % 4 * 8)) | std::uint32_t(value) << k % 4 * 8;
    };
    double variance = 0;
    for (int k = 0; cell.has(k); ++k) {
      const auto path = cell.path(k, centre.x, centre.y, height);
      const double excess = level(path.length, height) - norm(centre);
      put(k, std::min(std::sqrt(std::max(excess, 0.0) * scale.per_excess), kNone - 1));
      scale.earliest = std::max(scale.earliest, room - float(excess));
      variance = std::max(variance, path.variance);
    }
    put(PathCell::kSlots, std::min(std::ceil(std::sqrt(variance) / scale.deviation), kNone));
    // Places share a cell if their weights are the same, which their lengths need not be.
    if (is_known[number] && !std::ranges::equal(found.words, lengths_[number].words)) {
      put(PathCell::kSlots, kNone);
    }
    lengths_[number] = found, is_known[number] = true;
  }
}

// Each level joins the squares of the one below in fours, where the lattice does, inside a rim.
void IndexedPaths::index_tiles(const Lattice& lattice, const CellWindow& window,
                               AnchorPlace anchor) {
  const PathTile beyond = {0, kNoLength, 0, table_.cells[table_.cell_numbers[0]].shares};
  Point first = first_cell(lattice, window, anchor.plan), place = window.anchor;
  int below = window.side;
  for (int level = 1; level <= kTileLevels; ++level) {
    const Point next = {std::floor(first.x / 2) - 1, std::floor(first.y / 2) - 1};
    const Point shift = first - 2 * next;
    const int side = below / 2 + 3;
    std::vector<PathTile> tiles(std::size_t(side) * side, beyond);
    for (int row = 0; row < below; ++row) {
      for (int column = 0; column < below; ++column) {
        const int index = row * below + column;
        PathTile& tile = tiles[(row + int(shift.y)) / 2 * side + (column + int(shift.x)) / 2];
        if (level > 1) widen(tile, tiles_.back()[index]);
        for (int layer = 0; level == 1 && layer < window.layers; ++layer) {
          widen(tile,
                tile_of(view_, table_.cell_numbers[layer * window.area() + index],
                        window.centre(column, row), window.cell,
                        {window.height(layer, 0) - anchor.z, window.height(layer, 1) - anchor.z}));
        }
      }
    }
    first = next, place = 0.5 * (place + shift), below = side;
    levels_.push_back(
        {{float(place.x), float(place.y), float(std::ldexp(1 / window.cell, -level)), side},
         tiles_.emplace_back(std::move(tiles)).data()});
  }
}

const TileLevel& IndexedPaths::tiles(int level) const {
  return levels_[std::min(level, kTileLevels) - 1];
}

Paths IndexedPaths::at(Point apart, double height, float clutter) const {
  const Point axis = {view_.cos, view_.sin}, p = rotate(apart, {axis.x, -axis.y});
  const cells::Cell cell(view_, p.x, p.y, height, clutter);
  Paths found{.background = cell.background()};
  const auto add = [&](const cells::Path<double>& path) {
    const auto [x, y, z] = path.gradient();
    const auto leaving = path.departure();
    const Point in = rotate({x, y}, axis), out = rotate({leaving.x, leaving.y}, axis);
    found.paths.push_back(
        {path.weight, path.length, std::sqrt(path.variance), wrap_angle(std::atan2(-in.y, -in.x)),
         wrap_angle(std::atan2(out.y, out.x)), Point3{in.x, in.y, z}, path.last_stretch()});
  };
  found.paths.reserve(1 + PathCell::kSlots);
  add(cell.direct_path(p.x, p.y, height));
  for (int k = 0; cell.has(k); ++k) add(cell.path(k, p.x, p.y, height));
  return found;
}

}  // namespace firstpath
