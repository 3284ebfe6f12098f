#include "numerics/kernels.hpp"

#include "numerics/kernels/elementary.hpp"
#include "numerics/kernels/polynomials.hpp"
#include "numerics/random.hpp"

namespace firstpath {
namespace {

std::size_t lookup(const LookupTable& shared, const Mapping& shared_mapping, const double* x,
                   double* out, std::size_t n, Miss* misses) {
  const LookupTable table = shared;  // copies, which stores to `out` cannot change
  const Mapping mapping = shared_mapping;
  alignas(64) double mapped[kBlock];
  alignas(64) std::uint64_t cells[kBlock];
  const LookupRow* rows[kBlock];

  // Three short loops, so that the processor overlaps the dependent loads of many values.
  std::size_t padded = 0;
  for (; padded < n; padded += kLanes) {
    const Vec t = (load_some(x + padded, n - padded) - mapping.x_origin) * mapping.x_scale;
    const Mask covered = (t >= table.low) & (t < table.high);
    store(mapped + padded, select(covered, t, splat(kNotANumber)));
    const Vec key = select(covered, t, splat(table.low)) + table.guide_offset;
    store(cells + padded, (as<Bits>(key) >> table.shift) - table.first_cell);
  }
#pragma GCC unroll 4
  for (std::size_t i = 0; i < padded; ++i) {
    const LookupRow* row = table.rows + table.guide[cells[i]];
    rows[i] = row + (mapped[i] >= row[1].low);
  }
  std::size_t missed = 0;
  for (std::size_t i = 0; i < n; i += kLanes) {
    const Vec y = evaluate_polynomials(rows + i, load(mapped + i));
    if (any(y != y)) [[unlikely]] {
      for (std::size_t j = i; j < i + kLanes && j < n; ++j) {
        if (y[j - i] != y[j - i]) misses[missed++] = {j, x[j]};
      }
    }
    const Vec bounded = min(max(y, splat(table.least)), splat(table.greatest));
    store_some(out + i, bounded * mapping.y_scale + mapping.y_origin, n - i);
  }
  return missed;
}

void uniforms(std::uint64_t key, std::uint64_t block, double* out) {
  // Counter i gives numbers i and i + kBlock / 2, whatever the width of the vectors.
  Bits lanes{};
  for (int lane = 0; lane < kLanes; ++lane) lanes[lane] = lane;
  const auto to_uniform = [](Bits high, Bits low) {
    const Bits mantissa = (high << 32 | (low & 0xFFFFFFFF)) >> 12;
    return as<Vec>(mantissa | 0x3FF0000000000000) - (1 - 0x1p-53);
  };
  for (std::size_t i = 0; i < kBlock / 2; i += kLanes) {
    Bits c[4] = {lanes + i, Bits{}, Bits{} + block, Bits{} + (block >> 32)};
    philox_rounds(c, key, [](Bits a, std::uint32_t b) { return multiply_low(a, b); });
    store(out + i, to_uniform(c[0], c[1]));
    store(out + i + kBlock / 2, to_uniform(c[2], c[3]));
  }
}

void exp_array(const double* x, double* out, std::size_t n) {
  for (std::size_t i = 0; i < n; i += kLanes)
    store_some(out + i, exp(load_some(x + i, n - i)), n - i);
}

void log_array(const double* x, double* out, std::size_t n) {
  for (std::size_t i = 0; i < n; i += kLanes)
    store_some(out + i, log(load_some(x + i, n - i)), n - i);
}

}  // namespace

const NumericKernels NumericKernels::FIRSTPATH_VARIANT = {firstpath::lookup, firstpath::uniforms,
                                                          exp_array, log_array};

}  // namespace firstpath
