// Packing some of a vector's lanes together, and putting them back.
#pragma once

#include "simd/vector.hpp"

namespace firstpath {
namespace {

/// Writes those lanes, in order. It may spoil the rest of a vector's worth.
FIRSTPATH_INLINE void compress(double* to, Vec values, Mask lanes) {
#ifdef __AVX512F__
  store(to, _mm512_mask_compress_pd(values, __mmask8(lane_bits(lanes)), values));
#else
  for (int lane = 0; lane < kLanes; to -= lanes[lane++]) *to = values[lane];
#endif
}

/// `others`, with those lanes read in order. It may read a vector's worth.
FIRSTPATH_INLINE Vec expand(const double* from, Vec others, Mask lanes) {
#ifdef __AVX512F__
  return _mm512_mask_expand_pd(others, __mmask8(lane_bits(lanes)), load(from));
#else
  Vec read{};
  for (int lane = 0; lane < kLanes; from -= lanes[lane++]) read[lane] = *from;
  return select(lanes, read, others);
#endif
}

FIRSTPATH_INLINE unsigned count_of(Mask lanes) {
  const unsigned bits = lane_bits(lanes);
  return kLanes == 2 ? bits - bits / 2 : __builtin_popcount(bits);  // SSE2 cannot count bits
}

}  // namespace
}  // namespace firstpath
