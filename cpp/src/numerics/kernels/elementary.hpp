// The exponential and the logarithm of a vector.
#pragma once

#include "simd/vector.hpp"

namespace firstpath {
namespace {

constexpr double kLn2High = 0x1.62e42fee00000p-1, kLn2Low = 0x1.a39ef35793c76p-33;

/// e^x within 2 ulp, for x up to 709. Below -708 it is zero: subnormal results would be slow, and
/// are never needed.
FIRSTPATH_INLINE Vec exp(Vec x) {
  constexpr double kRound = 0x1.8p52 + 1023;  // leaves the biased exponent in the low bits
  const Vec bounded = max(splat(-708), x), shifted = bounded * 1.4426950408889634 + kRound;
  const Vec k = shifted - kRound, r = bounded - k * kLn2High - k * kLn2Low, r2 = r * r;
  // A Chebyshev fit of (e^r - 1 - r) / r^2 for |r| <= ln(2) / 2, as two chains.
  Vec even = r2 * 2.7620088445409746e-07 + 2.4801521295954376e-05,
      odd = r2 * 2.510038549551032e-08 + 2.7557268459997064e-06;
  even = even * r2 + 0.0013888888917213717, odd = odd * r2 + 0.00019841269863053618;
  even = even * r2 + 0.04166666666662413, odd = odd * r2 + 0.008333333333330062;
  even = even * r2 + 0.5000000000000001, odd = odd * r2 + 0.16666666666666669;
  const Vec result = (1 + (r + r2 * (even + r * odd))) * as<Vec>(as<Bits>(shifted) << 52);
  return select(x < -708, Vec{}, result);
}

/// log x within 2 ulp, for positive normal x.
FIRSTPATH_INLINE Vec log(Vec x) {
  // x = 2^k m with m in [sqrt(1/2), sqrt(2)), and log m = 2 atanh((m - 1) / (m + 1)).
  constexpr std::uint64_t kOne = 0x3FF0000000000000, kRootHalf = 0x3FE6A09E667F3BCD;
  const Bits exponent = (as<Bits>(x) + (kOne - kRootHalf)) >> 52;
  const Vec k = as<Vec>(exponent | 0x4330000000000000) - (0x1p52 + 1023);
  const Vec f = as<Vec>(as<Bits>(x) - (exponent << 52) + kOne) - 1;
  const Vec s = f / (2 + f), s2 = s * s, s4 = s2 * s2;
  Vec even = s4 * (2.0 / 19) + 2.0 / 15, odd = s4 * (2.0 / 21) + 2.0 / 17;
  even = even * s4 + 2.0 / 11, odd = odd * s4 + 2.0 / 13;
  even = even * s4 + 2.0 / 7, odd = odd * s4 + 2.0 / 9;
  even = even * s4 + 2.0 / 3, odd = odd * s4 + 2.0 / 5;
  return k * kLn2High + (f - (s * (f - s2 * (even + s2 * odd)) - k * kLn2Low));
}

}  // namespace
}  // namespace firstpath
