// Vectors of doubles as wide as the target allows. All of it has internal linkage.
#pragma once

#include <cstddef>
#include <cstdint>

#ifdef __SSE2__
#include <immintrin.h>
#endif

#define FIRSTPATH_INLINE [[gnu::always_inline]] inline

namespace firstpath {
namespace {

constexpr int kLanes = FIRSTPATH_LANES;
#if defined(__AVX512F__)
#define FIRSTPATH_X86(name) _mm512_##name
#elif defined(__AVX2__) && FIRSTPATH_LANES == 4
#define FIRSTPATH_X86(name) _mm256_##name
#elif defined(__SSE2__) && FIRSTPATH_LANES == 2
#define FIRSTPATH_X86(name) _mm_##name
#endif

using Vec [[gnu::vector_size(8 * kLanes)]] = double;
using Bits [[gnu::vector_size(8 * kLanes)]] = std::uint64_t;
using Mask = decltype(Vec{} < Vec{});
using Quad [[gnu::vector_size(32)]] = double;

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
#if defined(FIRSTPATH_X86) && !defined(__AVX512F__)
FIRSTPATH_INLINE Vec min(Vec a, Vec b) { return FIRSTPATH_X86(min_pd)(a, b); }
FIRSTPATH_INLINE Vec max(Vec a, Vec b) { return FIRSTPATH_X86(max_pd)(a, b); }
#else
FIRSTPATH_INLINE Vec min(Vec a, Vec b) { return a < b ? a : b; }
FIRSTPATH_INLINE Vec max(Vec a, Vec b) { return a > b ? a : b; }
#endif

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
#if defined(__AVX512F__)
  return _mm512_maskz_sqrt_pd(0xFF, x);  // the unmasked forms trip a false warning in GCC 12
#elif defined(FIRSTPATH_X86)
  return FIRSTPATH_X86(sqrt_pd)(x);
#else
  for (int i = 0; i < kLanes; ++i) x[i] = __builtin_sqrt(x[i]);
  return x;
#endif
}

/// The 64-bit products of each lane's low half with `factor`.
FIRSTPATH_INLINE Bits multiply_low(Bits x, std::uint32_t factor) {
  [[maybe_unused]] const Bits other = Bits{} + factor;
  using Native [[maybe_unused, gnu::vector_size(8 * kLanes)]] = long long;
#if defined(__AVX512F__)
  return as<Bits>(_mm512_maskz_mul_epu32(0xFF, as<Native>(x), as<Native>(other)));
#elif defined(FIRSTPATH_X86)
  return as<Bits>(FIRSTPATH_X86(mul_epu32)(as<Native>(x), as<Native>(other)));
#else
  return (x & 0xFFFFFFFF) * factor;
#endif
}

/// The even lanes of a and b in turn, or the odd ones.
FIRSTPATH_INLINE Vec interleave(Vec a, Vec b, int odd) {
#if defined(FIRSTPATH_X86) && !defined(__AVX512F__)
  return odd ? FIRSTPATH_X86(unpackhi_pd)(a, b) : FIRSTPATH_X86(unpacklo_pd)(a, b);
#else
  Vec both{};
  for (int i = 0; i < kLanes; ++i) both[i] = (i % 2 ? b : a)[i / 2 * 2 + odd];
  return both;
#endif
}

FIRSTPATH_INLINE Quad load_pair_twice(const double* from) {
#ifdef __AVX2__
  return _mm256_broadcast_pd(reinterpret_cast<const __m128d*>(from));
#else
  return Quad{from[0], from[1], from[0], from[1]};
#endif
}

/// Four numbers for each lane, regrouped: `column[k]` holds number k of every lane. Loading rows
/// and regrouping them is faster than gather instructions.
struct Columns {
  Vec column[4];
};

FIRSTPATH_INLINE Columns transpose(const Quad (&rows)[kLanes]) {
  Columns result;
#if defined(__AVX2__) && FIRSTPATH_LANES >= 4
  Quad parts[4][kLanes / 4];
  for (int i = 0; i < kLanes / 4; ++i) {
    const Quad* r = rows + 4 * i;
    const Quad a = _mm256_permute2f128_pd(r[0], r[2], 0x20),
               b = _mm256_permute2f128_pd(r[1], r[3], 0x20);
    const Quad c = _mm256_permute2f128_pd(r[0], r[2], 0x31),
               d = _mm256_permute2f128_pd(r[1], r[3], 0x31);
    parts[0][i] = _mm256_unpacklo_pd(a, b);
    parts[1][i] = _mm256_unpackhi_pd(a, b);
    parts[2][i] = _mm256_unpacklo_pd(c, d);
    parts[3][i] = _mm256_unpackhi_pd(c, d);
  }
  for (int k = 0; k < 4; ++k) result.column[k] = load(parts[k]);
#else
  for (int k = 0; k < 4; ++k) {
    Vec column{};
    for (int i = 0; i < kLanes; ++i) column[i] = rows[i][k];
    result.column[k] = column;
  }
#endif
  return result;
}

/// The same for four doubles at each lane's address, where loading halves saves half the shuffles.
template <class Address>
FIRSTPATH_INLINE Columns load_columns(Address address) {
#if defined(__AVX2__) && FIRSTPATH_LANES == 4
  const auto halves = [&](int lane, int k) __attribute__((always_inline)) {
    return _mm256_loadu2_m128d(address(lane + 2) + k, address(lane) + k);
  };
  const Vec a = halves(0, 0), b = halves(1, 0), c = halves(0, 2), d = halves(1, 2);
  return {{_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b), _mm256_unpacklo_pd(c, d),
           _mm256_unpackhi_pd(c, d)}};
#else
  Quad rows[kLanes];
  for (int lane = 0; lane < kLanes; ++lane) rows[lane] = load<Quad>(address(lane));
  return transpose(rows);
#endif
}

}  // namespace
}  // namespace firstpath
