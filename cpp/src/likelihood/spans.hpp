// Arguments that have a value for every link, or one for all.
#pragma once

#include <algorithm>
#include <span>

namespace firstpath {

/// Zero if there are no values.
inline double at(std::span<const double> values, std::size_t i) {
  return values.empty() ? 0 : values[values.size() == 1 ? 0 : i];
}

/// The `n` values from `start` on, or null if there are none. A single one is spread over `buffer`
/// for the first block, and stays there.
inline const double* block_of(std::span<const double> values, std::size_t start, std::size_t n,
                              double* buffer) {
  if (values.size() != 1) return values.empty() ? nullptr : &values[start];
  if (start == 0) std::fill_n(buffer, n, values[0]);
  return buffer;
}

}  // namespace firstpath
