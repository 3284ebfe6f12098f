// Packing some of a vector's lanes together, and putting them back. `lanes` is as from lane_bits.
#pragma once

#include "simd/vector.hpp"

namespace firstpath {
namespace {

/// Writes those lanes, in order. It may spoil the rest of a vector's worth.
FIRSTPATH_INLINE void compress(double* to, Vec values, unsigned lanes) {
#ifdef __AVX512F__
  store(to, _mm512_mask_compress_pd(values, __mmask8(lanes), values));
#else
  for (int lane = 0; lane < kLanes; to += lanes >> lane++ & 1) *to = values[lane];
#endif
}

/// `others`, with those lanes read in order. It may read a vector's worth.
FIRSTPATH_INLINE Vec expand(const double* from, Vec others, unsigned lanes) {
#ifdef __AVX512F__
  return _mm512_mask_expand_pd(others, __mmask8(lanes), load(from));
#else
  Vec read;
  Bits bits;
  for (int lane = 0; lane < kLanes; from += lanes >> lane++ & 1) {
    read[lane] = *from, bits[lane] = 1u << lane;
  }
  return select((bits & lanes) != 0, read, others);
#endif
}

FIRSTPATH_INLINE unsigned count_of(unsigned lanes) {
  return kLanes == 2 ? lanes - lanes / 2 : __builtin_popcount(lanes);  // SSE2 cannot count bits
}

}  // namespace
}  // namespace firstpath
