// A few numbers for each lane of a vector V, of doubles or floats, worked on lane by lane.
#pragma once

#include <utility>

#include "simd/floats.hpp"

namespace firstpath {
namespace {

/// How many numbers fill 16 bytes. Shuffles are cheapest within such a block.
template <class V>
constexpr int kPerBlock = 16 / sizeof(ScalarOf<V>);

/// Lane i of the result is lane `from(i)` of a and b, taken as one vector.
template <class V, class From>
FIRSTPATH_INLINE V shuffle(V a, V b, From) {
  return [&]<int... i>(std::integer_sequence<int, i...>) {
    return __builtin_shufflevector(a, b, From{}(i)...);
  }(std::make_integer_sequence<int, kLanesOf<V>>{});
}

/// In each block, the even numbers of a's and then of b's; or the odd ones.
template <int kOdd, class V>
FIRSTPATH_INLINE V unzip_numbers(V a, V b) {
  constexpr int n = kPerBlock<V>;
  return shuffle(a, b,
                 [](int i) { return i / n * n + 2 * i % n + kOdd + 2 * i / n % 2 * kLanesOf<V>; });
}

/// The even blocks of a and then of b; or the odd ones.
template <int kOdd, class V>
FIRSTPATH_INLINE V unzip_blocks(V a, V b) {
  constexpr int n = kPerBlock<V>;
  return shuffle(a, b, [](int i) { return (i / n * 2 + kOdd) * n + i % n; });
}

/// Two numbers for each lane, side by side in memory.
template <class V>
class Pairs {
 public:
  FIRSTPATH_INLINE void set(V a, V b) {
    halves_[0] = shuffle(a, b, [](int i) { return i / n * n + i % n / 2 + i % 2 * kLanesOf<V>; });
    halves_[1] =
        shuffle(a, b, [](int i) { return i / n * n + (i % n + n) / 2 + i % 2 * kLanesOf<V>; });
  }
  FIRSTPATH_INLINE const ScalarOf<V>* operator[](int lane) const {
    return reinterpret_cast<const ScalarOf<V>*>(halves_ + 2 * lane / n % 2) + lane / n * n +
           2 * lane % n;
  }

 private:
  static constexpr int n = kPerBlock<V>;
  V halves_[2];
};

/// A row of four or eight numbers for each lane.
template <class V, int kWidth>
class Rows {
  using S = ScalarOf<V>;
  static constexpr int n = kPerBlock<V>;

 public:
  /// As much of a row as a register holds.
  static constexpr int kPieceWidth = kWidth < kLanesOf<V> ? kWidth : kLanesOf<V>;
  static constexpr int kPieces = kWidth / kPieceWidth;
  typedef S Piece __attribute__((vector_size(kPieceWidth * sizeof(S))));

  /// From records of four floats or doubles.
  template <class Record>
  FIRSTPATH_INLINE static Piece load(const Record* row, int piece) {
    using Number = std::conditional_t<sizeof(Record) == 16, float, double>;
    typedef Number Stored __attribute__((vector_size(kPieceWidth * sizeof(Number))));
    const auto stored =
        firstpath::load<Stored>(reinterpret_cast<const char*>(row) + piece * sizeof(Stored));
#ifdef __AVX2__  // GCC would widen each half by itself
    if constexpr (sizeof(Stored) == 16 && sizeof(Piece) == 32) return _mm256_cvtps_pd(stored);
#endif
#ifdef __AVX512F__
    if constexpr (sizeof(Stored) == 32 && sizeof(Piece) == 64) return _mm512_cvtps_pd(stored);
#endif
    return __builtin_convertvector(stored, Piece);
  }

  FIRSTPATH_INLINE static Piece repeated(const S* pair) {
    if constexpr (sizeof(S) == 4) {
      typedef double Whole __attribute__((vector_size(sizeof(Piece))));
      return as<Piece>(firstpath::load<double>(pair) - Whole{});
#ifdef __AVX512F__
    } else if constexpr (sizeof(Piece) == 64) {
      return _mm512_broadcast_f64x2(_mm_load_pd(pair));
#endif
#ifdef __AVX2__
    } else if constexpr (sizeof(Piece) == 32) {
      return _mm256_broadcast_pd(reinterpret_cast<const __m128d*>(pair));
#endif
    } else {
      return firstpath::load<Piece>(pair);
    }
  }

  /// Rows lie in the order that leaves the lanes of `pair_sums` in theirs.
  FIRSTPATH_INLINE Piece* operator[](int lane) {
    return rows_[lane % n * (kLanesOf<V> / n) + lane / n];
  }

  /// Each row's first two numbers added, its next two, and so on. Rows of four fill `a` and `b`.
  FIRSTPATH_INLINE Four<V> pair_sums() const {
    const auto add = [&](int k, int other) __attribute__((always_inline)) {
      const auto* bytes = reinterpret_cast<const char*>(rows_);
      const V a = firstpath::load<V>(bytes + k * sizeof(V));
      const V b = firstpath::load<V>(bytes + other * sizeof(V));
      return unzip_numbers<0>(a, b) + unzip_numbers<1>(a, b);
    };
    constexpr int kGroups = kWidth / 4;
    V first[kGroups], second[kGroups];
    for (int g = 0; g < kGroups; ++g) {
      if constexpr (n == 4) {
        const V p = add(g, g + kGroups), q = add(g + 2 * kGroups, g + 3 * kGroups);
        first[g] = unzip_numbers<0>(p, q), second[g] = unzip_numbers<1>(p, q);
      } else {
        const V p = add(2 * g, 2 * g + kWidth / 2), q = add(2 * g + 1, 2 * g + 1 + kWidth / 2);
        first[g] = unzip_blocks<0>(p, q), second[g] = unzip_blocks<1>(p, q);
      }
    }
    if (kGroups == 1) return {first[0], second[0], V{}, V{}};
    return {unzip_blocks<0>(first[0], first[kGroups - 1]),
            unzip_blocks<0>(second[0], second[kGroups - 1]),
            unzip_blocks<1>(first[0], first[kGroups - 1]),
            unzip_blocks<1>(second[0], second[kGroups - 1])};
  }

 private:
  alignas(V) Piece rows_[kLanesOf<V>][kPieces];
};

}  // namespace
}  // namespace firstpath
