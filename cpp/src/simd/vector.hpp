// Vectors of doubles as wide as the target allows. All of it has internal linkage.
#pragma once

#include <cstddef>
#include <cstdint>
#include <type_traits>

#ifdef __SSE2__
#ifndef __clang__  // GCC 12 warns of the undefined vectors inside its own AVX-512 intrinsics
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <immintrin.h>
#ifndef __clang__
#pragma GCC diagnostic pop
#endif
#endif

#ifdef __SANITIZE_ADDRESS__  // which takes minutes to instrument a kernel that is all inlined
#define FIRSTPATH_INLINE inline
#else
#define FIRSTPATH_INLINE [[gnu::always_inline]] inline
#endif

namespace firstpath {
namespace {

constexpr int kLanes = FIRSTPATH_LANES;
#if defined(__AVX512F__)
#define FIRSTPATH_X86(name) _mm512_##name
#elif defined(__AVX2__)
#define FIRSTPATH_X86(name) _mm256_##name
#elif defined(__SSE2__)
#define FIRSTPATH_X86(name) _mm_##name
#endif

using Vec [[gnu::vector_size(8 * kLanes)]] = double;
using Bits [[gnu::vector_size(8 * kLanes)]] = std::uint64_t;
using Mask = decltype(Vec{} < Vec{});

// For code that serves vectors of doubles and of floats alike.
template <class V>
using ScalarOf = std::remove_cvref_t<decltype(V{}[0])>;
template <class V>
using MaskOf = decltype(V{} < V{});
template <class V>
constexpr int kLanesOf = sizeof(V) / sizeof(ScalarOf<V>);

constexpr double kInfinity = __builtin_inf(), kNotANumber = __builtin_nan("");

template <class To, class From>
FIRSTPATH_INLINE To as(From from) {
  return __builtin_bit_cast(To, from);
}

template <class T = Vec>
FIRSTPATH_INLINE T load(const void* from) {
  T value;
  __builtin_memcpy(&value, from, sizeof value);
  return value;
}

template <class T>
FIRSTPATH_INLINE void store(void* to, T value) {
  __builtin_memcpy(to, &value, sizeof value);
}

FIRSTPATH_INLINE Vec splat(double x) { return x - Vec{}; }

/// The first `n` values, or a full vector if there are more. Spare lanes repeat the first.
FIRSTPATH_INLINE Vec load_some(const double* from, std::size_t n) {
  if (n >= kLanes) return load(from);
  Vec value = splat(from[0]);
  for (std::size_t i = 1; i < n; ++i) value[i] = from[i];
  return value;
}

FIRSTPATH_INLINE void store_some(double* to, Vec value, std::size_t n) {
  if (n >= kLanes) return store(to, value);
  for (std::size_t i = 0; i < n; ++i) to[i] = value[i];
}

FIRSTPATH_INLINE Vec select(Mask mask, Vec yes, Vec no) { return mask ? yes : no; }
FIRSTPATH_INLINE Vec abs(Vec x) { return as<Vec>(as<Bits>(x) << 1 >> 1); }

// If either argument is NaN, min and max give the second.
#ifdef FIRSTPATH_X86
FIRSTPATH_INLINE Vec min(Vec a, Vec b) { return FIRSTPATH_X86(min_pd)(a, b); }
FIRSTPATH_INLINE Vec max(Vec a, Vec b) { return FIRSTPATH_X86(max_pd)(a, b); }
#else
FIRSTPATH_INLINE Vec min(Vec a, Vec b) { return a < b ? a : b; }
FIRSTPATH_INLINE Vec max(Vec a, Vec b) { return a > b ? a : b; }
#endif
FIRSTPATH_INLINE Vec clamp(Vec x, double low, double high) {
  return min(splat(high), max(splat(low), x));
}

/// Bit i is set if lane i is.
FIRSTPATH_INLINE unsigned lane_bits(Mask mask) {
#if defined(__AVX512F__)
  return _mm512_movepi64_mask(as<__m512i>(mask));
#elif defined(FIRSTPATH_X86)
  return FIRSTPATH_X86(movemask_pd)(as<Vec>(mask));
#else
  unsigned bits = 0;
  for (int i = 0; i < kLanes; ++i) bits |= mask[i] & (1u << i);
  return bits;
#endif
}
FIRSTPATH_INLINE bool any(Mask mask) { return lane_bits(mask) != 0; }

FIRSTPATH_INLINE Vec sqrt(Vec x) {
#ifdef FIRSTPATH_X86
  return FIRSTPATH_X86(sqrt_pd)(x);
#else
  for (int i = 0; i < kLanes; ++i) x[i] = __builtin_sqrt(x[i]);
  return x;
#endif
}

/// sqrt(x^2 + y^2), within an ulp of that expression.
FIRSTPATH_INLINE Vec length(Vec x, Vec y) {
  const Vec square = x * x + y * y;
#ifdef __AVX512F__  // whose square root is slower than two of Newton's steps from 14 bits
  const Vec inverse = _mm512_rsqrt14_pd(square), rough = square * inverse, half = 0.5 * inverse;
  const Vec error = 0.5 - rough * half, close = rough + rough * error;
  const Vec root = close + (square - close * close) * (half + half * error);
  return select(root == root, root, square);  // of zero and infinity
#else
  return sqrt(square);
#endif
}

/// The 64-bit products of each lane's low half with `factor`.
FIRSTPATH_INLINE Bits multiply_low(Bits x, std::uint32_t factor) {
#ifdef FIRSTPATH_X86
  using Native [[gnu::vector_size(8 * kLanes)]] = long long;
  return as<Bits>(FIRSTPATH_X86(mul_epu32)(as<Native>(x), as<Native>(Bits{} + factor)));
#else
  return (x & 0xFFFFFFFF) * factor;
#endif
}

/// The even lanes of a and b in turn, or the odd ones.
FIRSTPATH_INLINE Vec interleave(Vec a, Vec b, int odd) {
#ifdef FIRSTPATH_X86
  return odd ? FIRSTPATH_X86(unpackhi_pd)(a, b) : FIRSTPATH_X86(unpacklo_pd)(a, b);
#else
  return Vec{a[odd], b[odd]};
#endif
}

/// The even numbers of two vectors' worth, or the odd ones.
FIRSTPATH_INLINE Vec load_alternate(const double* from, int odd) {
  const Vec mixed = interleave(load(from), load(from + kLanes), odd);
  Vec sorted{};
  for (int i = 0; i < kLanes; ++i) sorted[i] = mixed[2 * i % kLanes + 2 * i / kLanes];
  return sorted;
}

/// Four numbers for each lane.
template <class V>
struct Four {
  V a, b, c, d;
};

/// From four doubles at each lane's address. Loading rows and regrouping them is faster than gather
/// instructions.
template <class Address>
  requires std::is_convertible_v<std::invoke_result_t<Address, int>, const double*>
FIRSTPATH_INLINE Four<Vec> load_columns(Address address) {
#if defined(__AVX512F__)
  const auto both = [&](int lane) __attribute__((always_inline)) {
    return _mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_loadu_pd(address(lane))),
                              _mm256_loadu_pd(address(lane + 2)), 1);
  };
  const Vec a = both(0), b = both(1), c = both(4), d = both(5);
  const Vec p = interleave(a, b, 0), q = interleave(c, d, 0);
  const Vec r = interleave(a, b, 1), s = interleave(c, d, 1);
  return {_mm512_shuffle_f64x2(p, q, 0x88), _mm512_shuffle_f64x2(r, s, 0x88),
          _mm512_shuffle_f64x2(p, q, 0xDD), _mm512_shuffle_f64x2(r, s, 0xDD)};
#else
  const auto pairs = [&](int lane, int k) __attribute__((always_inline)) -> Vec {
#ifdef __AVX2__
    return _mm256_loadu2_m128d(address(lane + 2) + k, address(lane) + k);
#else
    return load(address(lane) + k);
#endif
  };
  const Vec a = pairs(0, 0), b = pairs(1, 0), c = pairs(0, 2), d = pairs(1, 2);
  return {interleave(a, b, 0), interleave(a, b, 1), interleave(c, d, 0), interleave(c, d, 1)};
#endif
}

}  // namespace
}  // namespace firstpath
