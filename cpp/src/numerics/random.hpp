// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011): any block of any stream on demand, the same
// on every platform.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>

#include "numerics/constants.hpp"

namespace firstpath {

/// The ten rounds, in place. A Word is a uint64_t, or a vector of them, that holds 32 bits;
/// `multiply` gives the 64-bit product of its low half with a constant.
template <class Word, class Multiply>
[[gnu::always_inline]] inline void philox_rounds(Word (&c)[4], std::uint64_t key,
                                                 Multiply multiply) {
  auto k0 = static_cast<std::uint32_t>(key), k1 = static_cast<std::uint32_t>(key >> 32);
#pragma GCC unroll 10
  for (int round = 0; round < 10; ++round, k0 += 0x9E3779B9, k1 += 0xBB67AE85) {
    const Word p0 = multiply(c[0], 0xD2511F53), p1 = multiply(c[2], 0xCD9E8D57);
    c[0] = (p1 >> 32) ^ c[1] ^ k0;
    c[2] = (p0 >> 32) ^ c[3] ^ k1;
    c[1] = p1;  // the high halves are ignored from here on
    c[3] = p0;
  }
}

using PhiloxBlock = std::array<std::uint32_t, 4>;

inline PhiloxBlock philox(PhiloxBlock counter, std::uint64_t key) {
  std::uint64_t c[4] = {counter[0], counter[1], counter[2], counter[3]};
  philox_rounds(c, key, [](std::uint64_t a, std::uint32_t b) { return (a & 0xFFFFFFFF) * b; });
  return {static_cast<std::uint32_t>(c[0]), static_cast<std::uint32_t>(c[1]),
          static_cast<std::uint32_t>(c[2]), static_cast<std::uint32_t>(c[3])};
}

/// The stream of uniform numbers that a key and a 96-bit name select.
class RandomStream {
 public:
  RandomStream(std::uint64_t key, std::uint64_t name, std::uint32_t part = 0)
      : key_(key),
        counter_{0, part, static_cast<std::uint32_t>(name),
                 static_cast<std::uint32_t>(name >> 32)} {}

  /// One of 2^52 equally spaced numbers strictly between 0 and 1.
  double uniform() {
    if (used_ == 4) {
      block_ = philox(counter_, key_);
      ++counter_[0];
      used_ = 0;
    }
    const std::uint64_t bits = std::uint64_t{block_[used_]} << 32 | block_[used_ + 1];
    used_ += 2;
    return (static_cast<double>(bits >> 12) + 0.5) * 0x1p-52;
  }

  /// Box and Muller's.
  double normal() {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    return radius * std::cos(2 * kPi * uniform());
  }

 private:
  std::uint64_t key_;
  PhiloxBlock counter_, block_{};
  unsigned used_ = 4;
};

}  // namespace firstpath
