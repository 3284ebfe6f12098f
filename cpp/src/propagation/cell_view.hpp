// The one reader of the cells' layout. In a kernel it reads for a vector of receivers, and
// elsewhere for one. Places are from the anchor, in the lattice's frame. All of it has internal
// linkage.
#pragma once

#include "propagation/cells.hpp"

#ifdef FIRSTPATH_LANES
#include "simd/floats.hpp"
#else
#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#endif

namespace firstpath {
namespace {
namespace cells {

#ifdef FIRSTPATH_LANES
using Real = Floats;
using Index = Ints;
using Word = Words;

inline Real real(Word x) { return to_floats(as<Ints>(x)); }
inline Index index(Word x) { return as<Ints>(x); }
inline Word bits(Floats x) { return as<Words>(x); }
#else
using Real = double;
using Index = std::int32_t;
using Word = std::uint32_t;
using std::abs, std::sqrt;

inline Real real(Word x) { return x; }
inline Index index(Word x) { return Index(x); }
inline Word bits(float x) { return std::bit_cast<Word>(x); }
inline Index truncated(Real x) { return Index(x); }
inline Real max(Real x, Real low) { return x > low ? x : low; }
inline Real clamp(Real x, Real low, Real high) { return std::min(max(x, low), high); }
inline Real select(bool is, Real yes, Real no) { return is ? yes : no; }
inline bool any(bool is) { return is; }
inline Index gather(const Word* values, Index at) { return Index(values[at]); }

struct Fields {
  float a, b, c, d;
};
template <class Record>
Fields load_fields(const Record* records, Index at, int skipped = 0) {
  Fields fields;
  std::memcpy(&fields, reinterpret_cast<const char*>(records + at) + 4 * skipped, sizeof fields);
  return fields;
}

inline Word encoded(double weight, float step) { return Word(std::sqrt(weight) / step + 0.5); }
inline Word shares_of(double background, double direct) {
  return encoded(background, PathCell::kShareStep) << 16 | encoded(direct, PathCell::kShareStep);
}
inline Word slot_of(double weight, Word path) {
  return encoded(weight, PathCell::kWeightStep) << PathCell::kPathBits | path;
}
/// The greater of each share.
inline Word greatest_shares(Word a, Word b) {
  return std::max(a >> 16, b >> 16) << 16 | std::max(a & 0xFFFF, b & 0xFFFF);
}
#endif

inline Real decoded(Word root, float step) {
  const Real value = real(root) * step;
  return value * value;
}
inline Index path_in(Word slot) { return index(slot & ((1u << PathCell::kPathBits) - 1)); }

[[gnu::always_inline]] inline Index index_in(const Raster& raster, Real x, Real y) {
  const auto last = static_cast<float>(raster.side - 1);
  const Index column = truncated(clamp(x * raster.per_metre + raster.anchor_column, 0, last));
  const Index row = truncated(clamp(y * raster.per_metre + raster.anchor_row, 0, last));
  return row * raster.side + column;
}

/// The weights of the direct path and of the background.
struct Shares {
  Real direct, background;
  float scale = 1;  ///< of the other paths' weights

  [[gnu::always_inline]] explicit Shares(Word word)
      : direct(decoded(word & 0xFFFF, PathCell::kShareStep)),
        background(decoded(word >> 16, PathCell::kShareStep)) {}

  /// What the paths lose to clutter, the background gains. The other paths weigh `indirect`.
  [[gnu::always_inline]] void add_clutter(float clutter, Real indirect) {
    scale = (1 - clutter) / float(1 - kUsualClutter);
    background = max(background + (1 - scale) * (direct + indirect), 0);
    direct *= scale;
  }
};

/// A direction in the plan, not of unit length, and the square of the distance to what it pivots
/// on.
template <class T>
struct Heading {
  T x, y, norm, arm_squared;
};

/// One path to a place. T is Real, or a dual number of it.
template <class T>
struct Path {
  Real weight;
  Real variance;  ///< that the map's error adds to the length
  T length;       ///< in space

  [[gnu::always_inline]] Path(const PathView& view, Index number, Real its_weight, T x, T y,
                              T height)
      : weight(its_weight), view_(view), number_(number) {
    const Fields source = load_fields(view.sources, number);
    ahead_ = x - Real(source.a), across_ = y - Real(source.b), along_ = height;
    offset_ = source.c, variance = abs(Real(source.d));
    has_axis_ = view.axes && any(source.d < 0);
    if (has_axis_) {
      const Fields axis = load_fields(view.axes, number);
      cos_ = axis.a, sin_ = axis.b, is_edge_ = axis.d > 0;
      const T aside = cos_ * across_ - sin_ * ahead_, up = height - Real(axis.c);
      ahead_ = cos_ * ahead_ + sin_ * across_;
      across_ = select(is_edge_, up, aside), along_ = select(is_edge_, aside, up);
    }
    leg_ = sqrt(ahead_ * ahead_ + across_ * across_);
    const T unfolded = leg_ + offset_;
    length = sqrt(unfolded * unfolded + along_ * along_);
  }

  struct Vector {
    T x, y, z;
  };
  /// Of the length, by the place: the unit vector along which it arrives.
  [[gnu::always_inline]] Vector gradient() const {
    const T sine = (leg_ + offset_) / max(leg_ * length, 1e-12f);
    const T x = ahead_ * sine, across = across_ * sine, along = along_ / max(length, 1e-6f);
    if (!has_axis_) return {x, across, along};
    const T y = select(is_edge_, along, across);
    return {cos_ * x - sin_ * y, sin_ * x + cos_ * y, select(is_edge_, across, along)};
  }
  /// The length since it was last diffracted, or else all of it.
  [[gnu::always_inline]] T last_stretch() const { return length * share_since(); }

  /// The way that it travels, at each end.
  [[gnu::always_inline]] Heading<T> arrival() const {
    if (!has_axis_) return {ahead_, across_, leg_, leg_ * leg_};
    const T aside = select(is_edge_, along_ * share_since(), across_);
    const T square = ahead_ * ahead_ + aside * aside;
    return {cos_ * ahead_ - sin_ * aside, sin_ * ahead_ + cos_ * aside, sqrt(square), square};
  }
  [[gnu::always_inline]] Heading<T> departure() const {
    const Fields turn = load_fields(view_.departures, number_);
    const Real cos = turn.a, sin = turn.b, flip = turn.c;
    T ahead = ahead_, aside = across_, norm = leg_;
    if (has_axis_) {
      ahead = select(is_edge_, T(Real(turn.d)), ahead);
      aside = select(is_edge_, along_ * (1 - share_since()), aside);
      norm = sqrt(ahead * ahead + aside * aside);
    }
    ahead = select(flip == 0, norm, ahead), aside = flip * aside;
    return {cos * ahead - sin * aside, sin * ahead + cos * aside, norm,
            select(flip == 0, T(offset_ * offset_), norm * norm)};
  }

 private:
  [[gnu::always_inline]] T share_since() const { return 1 - offset_ / max(leg_ + offset_, 1e-12f); }

  const PathView& view_;
  Index number_;
  bool has_axis_;
  Real offset_, cos_{}, sin_{};
  decltype(Real{} > 0) is_edge_{};
  T ahead_, across_, along_, leg_;  // the place from the line: two square to it, and one along it
};

inline Real weight_in(Word slot) {
  return decoded(slot >> PathCell::kPathBits, PathCell::kWeightStep);
}
/// The path that a slot names, with its weight times `scale`.
template <class T>
[[gnu::always_inline]] inline Path<T> path_of(const PathView& view, Word slot, float scale, T x,
                                              T y, T height) {
  return {view, path_in(slot), scale * weight_in(slot), x, y, height};
}

/// Which layer has this height.
[[gnu::always_inline]] inline Index layer_of(const Layers& layers, Real height) {
  const auto [bottom, thickness, count] = layers;
  if (count == 1) return Index{};
  return truncated(clamp((height - bottom) * (1 / thickness), 0, float(count - 1)));
}

/// Where a place's cell is listed among `cell_numbers`.
[[gnu::always_inline]] inline Index place_of(const PathView& view, Real x, Real y, Real height) {
  const Index place = index_in(view.raster, x, y);
  if (view.layers.count == 1) return place;
  return place + layer_of(view.layers, height) * (view.raster.side * view.raster.side);
}

/// The terms of the density in a cell.
class Cell {
 public:
  /// `clutter` is NaN for the usual share.
  [[gnu::always_inline]] Cell(const PathView& view, Index number, float clutter)
      : view_(view), shares_(Word{}) {
    const Fields first = load_fields(view.cells, number), rest = load_fields(view.cells, number, 4);
    shares_ = Shares(bits(first.a));
    slots_[0] = bits(first.b), slots_[1] = bits(first.c), slots_[2] = bits(first.d);
    slots_[3] = bits(rest.a), slots_[4] = bits(rest.b), slots_[5] = bits(rest.c);
    slots_[6] = bits(rest.d);
    if (clutter != clutter) return;
    Real indirect{};
    for (int k = 0; has(k); ++k) indirect += weight_in(slots_[k]);
    shares_.add_clutter(clutter, indirect);
  }
  [[gnu::always_inline]] Cell(const PathView& view, Real x, Real y, Real height, float clutter)
      : Cell(view, gather(view.cell_numbers, place_of(view, x, y, height)), clutter) {}

  Real direct() const { return shares_.direct; }
  Real background() const { return shares_.background; }

  /// Whether any receiver has a k-th path besides the direct one. They come heaviest first, and
  /// weigh nothing for a receiver that has fewer.
  [[gnu::always_inline]] bool has(int k) const {
    return k < PathCell::kSlots && any(slots_[k] != 0);
  }
  Word slot(int k) const { return slots_[k]; }
  /// Of the slots' weights.
  float scale() const { return shares_.scale; }
  template <class T>
  [[gnu::always_inline]] Path<T> path(int k, T x, T y, T height) const {
    return path_of(view_, slots_[k], shares_.scale, x, y, height);
  }
  template <class T>
  [[gnu::always_inline]] Path<T> direct_path(T x, T y, T height) const {
    return {view_, Index{}, direct(), x, y, height};
  }

#ifdef FIRSTPATH_LANES
  /// Drops the paths that are sure to be over this many deviations from a range, which has this
  /// noise and may move by `slack`. The rest close up, in no order. A vector then takes as long as
  /// its lane with the most paths that matter.
  [[gnu::always_inline]] void keep_near(Index number, Real range, Real distance, Real height,
                                        float noise, float deviations, float slack) {
    const Fields bytes = load_fields(view_.lengths, number);
    const LengthScale& scale = view_.scale;
    const Index widest = index(bits(bytes.b) >> 24);
    const Real deviation = to_floats(widest) * scale.deviation;
    Real room = deviations * sqrt(noise * noise + deviation * deviation) + (scale.room + slack);
    if (view_.axes) {
      const Layers& layers = view_.layers;
      const Real middle = (to_floats(layer_of(layers, height)) + 0.5f) * layers.thickness;
      room += 2 * abs(height - layers.bottom - middle);
    }
    room = select(widest == CellLengths::kNone, floats(1e18f), room);
    // In each byte of a word.
    const auto code = [&](Real length) {
      const Real excess = sqrt(max(length * abs(length) - height * height, 0)) - distance;
      const Real root = min(sqrt(max(excess, 0) * scale.per_excess), CellLengths::kNone - 1);
      return as<Word>(truncated(root)) * 0x01010101;
    };
    // A byte's top bit survives a subtraction unless it is borrowed.
    constexpr std::uint32_t kTops = 0x80808080;
    const Word least = code(range - room), most = code(range + room) | kTops;
    const auto between = [&](Word word) { return ((word | kTops) - least) & (most - word); };
    const Word near[2] = {between(bits(bytes.a)), between(bits(bytes.b))};
    Word kept[PathCell::kSlots] = {};
#pragma GCC unroll 7
    for (int k = 0; k < PathCell::kSlots; ++k) {
      const Index is_near = (near[k / 4] & 0x80u << k % 4 * 8) != 0;
#pragma GCC unroll 7
      for (int i = k; i >= 0; --i) kept[i] = is_near ? (i > 0 ? kept[i - 1] : slots_[k]) : kept[i];
    }
    for (int k = 0; k < PathCell::kSlots; ++k) slots_[k] = kept[k];
  }
#endif

 private:
  const PathView& view_;
  Shares shares_;
  Word slots_[PathCell::kSlots];
};

/// What no cell of a tile exceeds.
struct Tile {
  Real direct, background, weight;
  Real shortest, longest;  ///< of sqrt(length^2 - height^2)

  [[gnu::always_inline]] Tile(const TileLevel& level, Real x, Real y, float clutter) {
    const Fields tile = load_fields(level.tiles, index_in(level.raster, x, y));
    Shares shares(bits(tile.d));
    const Real usual = shares.background;
    if (clutter == clutter) shares.add_clutter(clutter, tile.a);
    direct = shares.direct, background = max(shares.background, usual);
    weight = shares.scale * tile.a, shortest = tile.b, longest = tile.c;
  }
};

}  // namespace cells
}  // namespace
}  // namespace firstpath
