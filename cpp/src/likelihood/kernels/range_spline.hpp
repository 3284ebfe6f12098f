// Interpolation in a table over distance and direction, for a vector of links at once. V is a
// vector of doubles or of floats, and T is a V or its dual.
#pragma once

#include "likelihood/kernels.hpp"
#include "numerics/kernels/dual.hpp"
#include "simd/rows.hpp"

namespace firstpath {
namespace {

// One link is a chain of some 300 dependent cycles. Taking up to this many vectors through each
// short stage in turn lets the processor overlap them.
constexpr std::size_t kStaged = 8;

/// Gives `each(stage)`, which takes the vectors through a stage.
template <class Work>
FIRSTPATH_INLINE auto staging(Work* work, std::size_t count) {
  return [=](auto stage) __attribute__((always_inline)) {
#pragma GCC unroll 1
    for (std::size_t k = 0; k < count; ++k) stage(work[k]);
  };
}

/// The weights of the value and slope at a cell's start, then of those at its end.
template <class V>
FIRSTPATH_INLINE Four<V> hermite(V t, V width) {
  const V rest = 1 - t, end = t * t * (3 - 2 * t), bulge = t * rest * width;
  return {1 - end, bulge * rest, end, -bulge * t};
}

template <class V>
FIRSTPATH_INLINE Four<V> hermite_slope(V t, V inverse_width) {
  const V rest = 1 - t, end = 6 * t * rest * inverse_width;
  return {-end, rest * (1 - 3 * t), end, t * (3 * t - 2)};
}

template <class V>
FIRSTPATH_INLINE V weigh(const Four<V>& by, const Four<V>& data) {
  return (by.a * data.a + by.b * data.b) + (by.c * data.c + by.d * data.d);
}

/// |y| / (|x| + |y|) of a direction, turned by right angles into the first quadrant.
template <class T>
FIRSTPATH_INLINE T slant_of(T x, T y) {
  using V = ValueOf<T>;
  constexpr ScalarOf<V> kLeast = sizeof(kLeast) == 4 ? 1e-15 : 1e-300;
  return select((x < 0) ^ (y < 0), abs(x), abs(y)) / max(abs(x) + abs(y), kLeast - V{});
}

/// An address so many bytes on. Offsets are scaled to bytes for all lanes at once.
template <class Item>
FIRSTPATH_INLINE const Item* past(const Item* start, std::size_t bytes) {
  return reinterpret_cast<const Item*>(reinterpret_cast<const char*>(start) + bytes);
}

/// Where values lie among the nodes of an axis. They must be within it.
template <class V>
struct AxisPlace {
  V t, inverse_width;
  WordsOf<V> index;

  FIRSTPATH_INLINE void find(const Axis<ScalarOf<V>>& axis, V x) {
    const auto keys = (as<WordsOf<V>>(x + axis.offset) >> axis.shift) - axis.first_key;
    const Spilled<V> at(keys * WordOf<ScalarOf<V>>{sizeof *axis.guides});
    const auto [node, below, above, number] =
        load_columns([&](int lane) __attribute__((always_inline)) {
          return &past(axis.guides, at[lane])->node;
        });
    const auto is_below = x < node;
    inverse_width = select(is_below, below, above);
    t = (x - node) * inverse_width + select(is_below, 1 - V{}, V{});
    index = as<WordsOf<V>>(number) + as<WordsOf<V>>(is_below);
    if (any(t > 1)) [[unlikely]]
      search(axis.nodes, x);
  }

 private:
  [[gnu::noinline]] void search(const ScalarOf<V>* nodes, V x) {
    for (int lane = 0; lane < kLanesOf<V>; ++lane) {
      auto i = index[lane];
      if (!(x[lane] > nodes[i + 1])) continue;
      while (x[lane] > nodes[i + 1]) ++i;
      index[lane] = i, inverse_width[lane] = 1 / (nodes[i + 1] - nodes[i]);
      t[lane] = (x[lane] - nodes[i]) * inverse_width[lane];
    }
  }
};

/// Where errors of `v` standard deviations lie among the nodes.
template <class V>
struct ErrorCell {
  WordsOf<V> column;
  V t, width, inverse_width;
  V beyond;  // past either end, where a surface continues along its slope

  ErrorCell() = default;
  FIRSTPATH_INLINE ErrorCell(const ColumnAxis& axis, V v) {
    using S = ScalarOf<V>;
    using Word = WordOf<S>;
    constexpr int kMantissa = kMantissaBits<S>;
    constexpr S kInset = 1 - S(4) / (Word{1} << kMantissa), kOffset = kErrorOffset;
    const V held = min(max(v, kInset * S(axis.lowest) - V{}), kInset * S(axis.highest) - V{});
    const auto negative = held < 0;
    const int shift = kMantissa - axis.octave_bits;
    const auto bits = as<WordsOf<V>>(abs(held) + kOffset), cell = bits >> shift;
    const auto width_bits = ((bits >> kMantissa) - Word(axis.octave_bits)) << kMantissa;
    width = as<V>(width_bits);
    inverse_width = as<V>(2 * as<Word>(S(1)) - width_bits);
    const V outward = (as<V>(bits) - as<V>(cell << shift)) * inverse_width;
    t = select(negative, 1 - outward, outward);
    beyond = v - held;
    // Counting from zero, the cells below it are the complements of those above.
    const auto from_zero = (cell - (as<Word>(kOffset) >> shift)) ^ as<WordsOf<V>>(negative);
    column = from_zero + Word(axis.zero_node);
  }

  FIRSTPATH_INLINE V interpolate(const Four<V>& ends) const {
    return weigh(hermite(t, width), ends) + beyond * select(beyond < 0, ends.b, ends.d);
  }
  FIRSTPATH_INLINE V slope(const Four<V>& ends) const {
    return weigh(hermite_slope(t, inverse_width), ends);
  }
};

/// Where links lie in distance and direction. Beyond the nodes the table's shape is held.
///
/// Gathers are slow. So each lane's entries are weighed as they lie in the table, in a `Blend`, and
/// only the sums are regrouped into vectors.
template <class T, bool Oriented>
class Place {
  using V = ValueOf<T>;
  using S = ScalarOf<V>;
  /// A wide row has the entries of both directions, and their mean is taken after the sums.
  static constexpr bool kIsWide = Oriented && (sizeof(S) == 4 || sizeof(V) == 64);
  static constexpr int kCorners = Oriented && !kIsWide ? 4 : 2;
  using Terms = Rows<V, kIsWide ? 8 : 4>;

 public:
  /// Of an entry. A dual has those of its derivative by distance too.
  struct Blend {
    Terms terms[IsDual<T> ? 2 : 1];
  };
  struct CellEnds {
    Blend low, high;
  };
  struct Pair {
    T first, second;
  };

  AxisPlace<V> along, around;

  FIRSTPATH_INLINE void find_distance(const LinkAxes<S>& axes, T d) {
    const auto& axis = axes.distances;
    const V held = min(max(value_of(d), axis.low - V{}), axis.high - V{});  // NaN too
    along.find(axis, held);
    distance_ = select(held == value_of(d), d, held);
  }
  FIRSTPATH_INLINE void find_slant(const LinkAxes<S>& axes, T slant) {
    if constexpr (Oriented) around.find(axes.slants, max(value_of(slant_ = slant), V{}));
  }

  /// Moves links whose values are of no account to the first node, which stays in the cache.
  FIRSTPATH_INLINE void ignore(MaskOf<V> links) {
    along.index &= ~as<WordsOf<V>>(links), along.t = select(links, V{}, along.t);
    if constexpr (Oriented) around.index &= ~as<WordsOf<V>>(links);
  }

  FIRSTPATH_INLINE void find_weights(const LinkAxes<S>& axes) {
    slice_ = Oriented ? around.index + WordOf<S>(axes.first_slice) : WordsOf<V>{};
    for (int k = 0; k <= IsDual<T>; ++k) {
      const auto [a, b, c, d] = k ? hermite_slope(along.t, along.inverse_width)
                                  : hermite(along.t, 1 / along.inverse_width);
      for (int side = 0; side < kCorners / 2; ++side) {
        const V share = kCorners == 2 ? 1 - V{} : side ? around.t : 1 - around.t;
        weights_[k][2 * side].set(a * share, b * share);
        weights_[k][2 * side + 1].set(c * share, d * share);
      }
    }
  }

  FIRSTPATH_INLINE void fetch(const EntryGrid<const Entry<S>> shares, int column, Blend& to) const {
    blend(&shares.at(0, column, 0), shares, entry_in(shares), to);
  }
  FIRSTPATH_INLINE void fetch(const Surface surface, const ErrorCell<V>& cell, CellEnds& to) const {
    blend(surface.data, surface, entry_in(surface, cell), to.low, to.high);
  }

  FIRSTPATH_INLINE void prefetch(const Surface surface, const ErrorCell<V>& cell) const {
    const Spilled<V> entry(entry_in(surface, cell));
    for (int lane = 0; lane < kLanesOf<V>; ++lane) {
      for (int k = 0; k < 4; ++k) {
        __builtin_prefetch(surface.data + entry[lane] + k % 2 * surface.column_step() +
                           k / 2 * surface.node_step());
      }
    }
  }

  /// An entry's two quantities.
  FIRSTPATH_INLINE Pair sums(const Blend& of) const {
    const auto [first, second, next_first, next_second] = of.terms[0].pair_sums();
    const Four<V> slope = of.terms[IsDual<T>].pair_sums();
    return {between(first, next_first, slope.a, slope.c),
            between(second, next_second, slope.b, slope.d)};
  }

  FIRSTPATH_INLINE Four<V> values(const CellEnds& ends) const {
    return values(sums(ends.low), sums(ends.high));
  }

  /// A surface at `v`, from what `fetch` gave for its cell.
  FIRSTPATH_INLINE T surface(T v, const ErrorCell<V>& cell, const CellEnds& fetched) const {
    const Pair low = sums(fetched.low), high = sums(fetched.high);
    const Four<V> ends = values(low, high);
    const auto [a, b, c, d] = hermite(cell.t, cell.width);
    const V below = min(V{}, value_of(v));
    return chain(cell.interpolate(ends) - S(0.5) * below * below, cell.slope(ends) - below, v, a,
                 low.first, b + min(cell.beyond, V{}), low.second, c, high.first,
                 d + max(cell.beyond, V{}), high.second);
  }
  FIRSTPATH_INLINE T surface(const Surface& data, const ColumnAxis& axis, T v) const {
    const ErrorCell<V> cell(axis, value_of(v));
    CellEnds ends;
    fetch(data, cell, ends);
    return surface(v, cell, ends);
  }

  FIRSTPATH_INLINE T log_heard(const LinkGrid<S>& links, T d) const {
    Blend heard;
    fetch(links.shares, kHeardColumn, heard);
    const auto [value, slope] = sums(heard);
    return value + slope * max(d - links.axes.distances.high, V{});
  }

 private:
  FIRSTPATH_INLINE static Four<V> values(const Pair& low, const Pair& high) {
    return {value_of(low.first), value_of(low.second), value_of(high.first), value_of(high.second)};
  }

  FIRSTPATH_INLINE WordsOf<V> entry_in(const auto& grid) const {
    return multiply_low(along.index, grid.node_step()) + slice_;
  }
  FIRSTPATH_INLINE WordsOf<V> entry_in(const Surface& grid, const ErrorCell<V>& cell) const {
    return entry_in(grid) + multiply_low(cell.column, grid.column_step());
  }

  /// Fills a blend for each column from `entry` on.
  FIRSTPATH_INLINE void blend(const auto* data, const auto& grid, WordsOf<V> entry,
                              auto&... blends) const {
    constexpr std::size_t kColumns = sizeof...(blends), kSlopes = IsDual<T>;
    decltype(data) starts[kColumns][2];
    for (std::size_t i = 0; i < 2 * kColumns; ++i) {
      starts[i / 2][i % 2] = data + i / 2 * grid.column_step() + i % 2 * grid.node_step();
      asm("" : "+r"(starts[i / 2][i % 2]));  // or the steps are added for every lane
    }
    const Spilled<V> at(entry * WordOf<S>{sizeof *data});
    Blend* const to[] = {&blends...};
#pragma GCC unroll 16
    for (int lane = 0; lane < kLanesOf<V>; ++lane) {
      const std::size_t offset = at[lane];
      for (int piece = 0; piece < Terms::kPieces; ++piece) {
        typename Terms::Piece sum[kColumns][1 + kSlopes];
        for (int corner = 0; corner < kCorners; ++corner) {
          for (std::size_t i = 0; i < kColumns; ++i) {
            const auto* row = past(starts[i][corner % 2], offset) + corner / 2;
            for (std::size_t k = 0; k <= kSlopes; ++k) {
              const auto term =
                  Terms::load(row, piece) * Terms::repeated(weights_[k][corner][lane]);
              sum[i][k] = corner ? sum[i][k] + term : term;
            }
          }
        }
        for (std::size_t i = 0; i < kColumns; ++i) {
          for (std::size_t k = 0; k <= kSlopes; ++k) to[i]->terms[k][lane][piece] = sum[i][k];
        }
      }
    }
  }

  /// From a quantity in two directions, and its derivatives by distance. A narrow blend has taken
  /// the mean already, and so has no derivative by the slant.
  FIRSTPATH_INLINE T between(V value, V next, V slope, V next_slope) const {
    if (!kIsWide) return chain(value, slope, distance_);
    const V rise = next - value;
    return chain(value + around.t * rise, slope + around.t * (next_slope - slope), distance_,
                 rise * around.inverse_width, slant_);
  }

  T distance_, slant_;
  WordsOf<V> slice_;
  Pairs<V> weights_[1 + IsDual<T>][kCorners];
};

}  // namespace
}  // namespace firstpath
