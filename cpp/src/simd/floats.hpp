// Vectors of floats, with twice the lanes of a Vec. All of it has internal linkage.
#pragma once

#include "simd/vector.hpp"

namespace firstpath {
namespace {

constexpr int kFloatLanes = 2 * kLanes;

using Floats [[gnu::vector_size(4 * kFloatLanes)]] = float;
using Ints = decltype(Floats{} < Floats{});  // of 32 bits, which Clang on Windows calls long
using Words [[gnu::vector_size(4 * kFloatLanes)]] = std::uint32_t;
template <class V>
using WordsOf = std::conditional_t<kLanesOf<V> == kLanes, Bits, Words>;

FIRSTPATH_INLINE Words multiply_low(Words x, std::uint32_t factor) { return x * factor; }
FIRSTPATH_INLINE Floats floats(float x) { return x - Floats{}; }
template <class Vector>
FIRSTPATH_INLINE Floats to_floats(Vector x) {
  return __builtin_convertvector(x, Floats);
}
FIRSTPATH_INLINE Ints truncated(Floats x) { return __builtin_convertvector(x, Ints); }

/// Two vectors of doubles, one after the other.
FIRSTPATH_INLINE Floats narrowed(Vec low, Vec high) {
#if defined(__AVX512F__)
  return _mm512_insertf32x8(_mm512_castps256_ps512(_mm512_cvtpd_ps(low)), _mm512_cvtpd_ps(high), 1);
#elif defined(__AVX2__)
  return _mm256_set_m128(_mm256_cvtpd_ps(high), _mm256_cvtpd_ps(low));
#elif defined(__SSE2__)
  return _mm_movelh_ps(_mm_cvtpd_ps(low), _mm_cvtpd_ps(high));
#else
  return Floats{float(low[0]), float(low[1]), float(high[0]), float(high[1])};
#endif
}

FIRSTPATH_INLINE Floats select(Ints mask, Floats yes, Floats no) { return mask ? yes : no; }
FIRSTPATH_INLINE Floats abs(Floats x) { return as<Floats>(as<Ints>(x) & 0x7FFFFFFF); }

// If either argument is NaN, min and max give the second.
#ifdef FIRSTPATH_X86
FIRSTPATH_INLINE Floats min(Floats a, Floats b) { return FIRSTPATH_X86(min_ps)(a, b); }
FIRSTPATH_INLINE Floats max(Floats a, Floats b) { return FIRSTPATH_X86(max_ps)(a, b); }
#else
FIRSTPATH_INLINE Floats min(Floats a, Floats b) { return a < b ? a : b; }
FIRSTPATH_INLINE Floats max(Floats a, Floats b) { return a > b ? a : b; }
#endif
FIRSTPATH_INLINE Floats min(Floats a, float b) { return min(a, floats(b)); }
FIRSTPATH_INLINE Floats max(Floats a, float b) { return max(a, floats(b)); }
FIRSTPATH_INLINE Floats clamp(Floats x, float low, float high) { return min(max(x, low), high); }

FIRSTPATH_INLINE bool any(Ints mask) {
#if defined(__AVX512F__)
  return _mm512_movepi32_mask(as<__m512i>(mask)) != 0;
#elif defined(FIRSTPATH_X86)
  return FIRSTPATH_X86(movemask_ps)(as<Floats>(mask)) != 0;
#else
  return (mask[0] | mask[1] | mask[2] | mask[3]) != 0;
#endif
}

FIRSTPATH_INLINE Floats sqrt(Floats x) {
#ifdef FIRSTPATH_X86
  return FIRSTPATH_X86(sqrt_ps)(x);
#else
  for (int i = 0; i < kFloatLanes; ++i) x[i] = __builtin_sqrtf(x[i]);
  return x;
#endif
}

/// 1 / sqrt(x) within 3e-7, for a positive x. It leaves the divider free.
FIRSTPATH_INLINE Floats inverse_sqrt(Floats x) {
#if defined(__AVX512F__)
  const Floats rough = _mm512_rsqrt14_ps(x);
#elif defined(FIRSTPATH_X86)
  const Floats rough = FIRSTPATH_X86(rsqrt_ps)(x);
#else
  const Floats rough = 1 / sqrt(x);
#endif
  return rough * (1.5f - 0.5f * x * rough * rough);
}

/// 2^x, given a polynomial for it from -1/2 to 1/2. It stops at 2^-86, so that no product with it
/// is subnormal.
FIRSTPATH_INLINE Floats power_of_two(Floats x, auto polynomial) {
  x = max(x, -86);
#ifdef __AVX512F__
  const Floats whole = _mm512_roundscale_ps(x, 0);
  return _mm512_scalef_ps(polynomial(x - whole), whole);
#else
  constexpr float kRounder = 0x1.8p23f;
  const Floats rounded = x + kRounder;
  return as<Floats>(as<Words>(polynomial(x - (rounded - kRounder))) + (as<Words>(rounded) << 23));
#endif
}

/// e^x within 2e-7 (1 + |x|).
FIRSTPATH_INLINE Floats exp(Floats x) {
  return power_of_two(x * 1.44269504f, [](Floats f) __attribute__((always_inline)) {
    const Floats f2 = f * f;
    return (1.00000008f + 0.693147188f * f) +
           f2 * ((0.240221075f + 0.0555035711f * f) + f2 * (0.00967603192f + 0.00133908634f * f));
  });
}

/// 2^x within 1e-4, and continuous.
FIRSTPATH_INLINE Floats exp2(Floats x) {
  return power_of_two(x, [](Floats f) __attribute__((always_inline)) {
    return 0.999928066f + f * (0.693260982f + f * (0.242611164f + f * 0.0551716907f));
  });
}

/// exp(x^2) erfc(x) for x >= 0, within 7e-6: a Chebyshev interpolant in 1 / (1 + 0.4 x).
template <class T>
FIRSTPATH_INLINE T erfcx(T x) {
  const T t = 1 / (1 + 0.4f * x), t2 = t * t;
  const T low = (0.225674347f + 0.225865423f * t) + t2 * (0.203711011f + 0.201657127f * t);
  const T high = (0.0112965811f + 0.271858786f * t) + t2 * (0.0184274291f * t - 0.158492031f);
  return t * (low + t2 * t2 * high);
}

/// A product of positive numbers that neither overflows nor underflows.
struct Product {
  Floats mantissa = floats(1);  // from 1 to 2
  Ints exponent{};

  FIRSTPATH_INLINE void multiply(Floats factor) {
    const Ints bits = as<Ints>(mantissa * factor);
    exponent += (bits >> 23) - 127;
    mantissa = as<Floats>((bits & 0x7FFFFF) | 0x3F800000);
  }
  /// The natural logarithm of the mantissa, by the series of atanh about sqrt(2).
  FIRSTPATH_INLINE Floats log_mantissa() const {
    const Floats s = (mantissa - 1.41421356f) / (mantissa + 1.41421356f), s2 = s * s;
    return 0.346573590f + s * (2 + s2 * (2.f / 3 + s2 * (2.f / 5 + s2 * (2.f / 7))));
  }
};

/// A vector's integers in memory: reading them back is cheaper than taking the register apart.
template <class V>
struct Spilled {
  alignas(V) ScalarOf<WordsOf<V>> values[kLanesOf<V>];

  FIRSTPATH_INLINE explicit Spilled(WordsOf<V> words) {
    store(values, words);
    asm("" : "+m"(values));
  }
  FIRSTPATH_INLINE auto operator[](int lane) const { return values[lane]; }
};

using Fields = Four<Floats>;

/// From four floats at each lane's address.
template <class Address>
  requires std::is_convertible_v<std::invoke_result_t<Address, int>, const float*>
FIRSTPATH_INLINE Fields load_columns(Address address) {
#ifdef FIRSTPATH_X86
  const auto row = [&](int k) __attribute__((always_inline)) -> Floats {
#if defined(__AVX512F__)
    const __m256 low = _mm256_loadu2_m128(address(k + 4), address(k));
    const __m256 high = _mm256_loadu2_m128(address(k + 12), address(k + 8));
    return _mm512_insertf32x8(_mm512_castps256_ps512(low), high, 1);
#elif defined(__AVX2__)
    return _mm256_loadu2_m128(address(k + 4), address(k));
#else
    return _mm_loadu_ps(address(k));
#endif
  };
  const Floats p = row(0), q = row(1), r = row(2), s = row(3);
  const Vec front = as<Vec>(FIRSTPATH_X86(unpacklo_ps)(p, q));
  const Vec back = as<Vec>(FIRSTPATH_X86(unpackhi_ps)(p, q));
  const Vec next_front = as<Vec>(FIRSTPATH_X86(unpacklo_ps)(r, s));
  const Vec next_back = as<Vec>(FIRSTPATH_X86(unpackhi_ps)(r, s));
  return {as<Floats>(interleave(front, next_front, 0)),
          as<Floats>(interleave(front, next_front, 1)), as<Floats>(interleave(back, next_back, 0)),
          as<Floats>(interleave(back, next_back, 1))};
#else
  const auto field = [&](int k) {
    return Floats{load<float>(address(0) + k), load<float>(address(1) + k),
                  load<float>(address(2) + k), load<float>(address(3) + k)};
  };
  return {field(0), field(1), field(2), field(3)};
#endif
}

/// The first 16 bytes of `records[index]`, for each lane.
template <class Record>
FIRSTPATH_INLINE Fields load_fields(const Record* records, Ints index, int skipped_floats = 0) {
  constexpr std::uint32_t kUnit = sizeof(Record) % 8 ? 1 : 2;  // in floats: what addresses scale by
  const Spilled<Floats> at(as<Words>(index) * std::uint32_t{sizeof(Record) / 4 / kUnit});
  return load_columns([&](int lane) __attribute__((always_inline)) {
    return reinterpret_cast<const float*>(records) + std::size_t{at[lane]} * kUnit + skipped_floats;
  });
}

FIRSTPATH_INLINE Ints gather(const std::uint32_t* values, Ints index) {
  Ints found{};
  for (int lane = 0; lane < kFloatLanes; ++lane) found[lane] = values[index[lane]];
  return found;
}

}  // namespace
}  // namespace firstpath
