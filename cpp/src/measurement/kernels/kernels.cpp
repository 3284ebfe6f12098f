// The log-weights of particles: a block of them at a time, and for each block one anchor at a time.
#include "likelihood/kernels/points.hpp"
#include "measurement/kernels/paths.hpp"
#include "measurement/kernels/statistics.hpp"
#include "measurement/kernels/through_walls.hpp"

namespace firstpath {
namespace {

constexpr std::size_t kBlockSize = 256, kBlockVectors = kBlockSize / kFloatLanes;

struct Block {
  alignas(64) double x[kBlockSize], y[kBlockSize], z[kBlockSize], clock[kBlockSize];
  Product products[kBlockVectors];
  std::size_t vectors;
};

/// The difference is taken in double precision, so that where the origin lies does not matter. A
/// NaN comes out as a number, which keeps every index within its table.
FIRSTPATH_INLINE Floats from(double origin, const double* values) {
  return clamp(narrowed(load(values) - origin, load(values + kLanes) - origin), -kFarthest,
               kFarthest);
}

template <class Terms, bool kHasMap>
[[gnu::noinline]] void weigh(Heard heard, const Weighing& weighing, Block& block) {
  const AnchorView& anchor = *heard.anchor;
  const float cos = kHasMap ? anchor.paths->cos : 1, sin = kHasMap ? anchor.paths->sin : 0;
  const float along = cos * heard.cos + sin * heard.sin;
  heard.sin = cos * heard.sin - sin * heard.cos;
  heard.cos = along;
  const Terms terms{heard, anchor, weighing};
  const double range = Terms::has_range ? heard.range - anchor.offset : 0;
  Receivers at[kBlockVectors];
  for (std::size_t k = 0; k < block.vectors; ++k) {
    const std::size_t i = k * kFloatLanes;
    const Floats x = from(anchor.x, block.x + i), y = from(anchor.y, block.y + i);
    const Floats height = from(anchor.z, block.z + i), square = x * x + y * y;
    at[k] = {kHasMap ? cos * x + sin * y : x,
             kHasMap ? cos * y - sin * x : y,
             height,
             height * height,
             -from(range, block.clock + i) * anchor.inverse_scale,
             sqrt(square),
             sqrt(square + height * height)};
  }
  if (kHasMap) return multiply_mapped(terms, at, block.vectors, block.products);
  if (anchor.walls.inverse_sight != anchor.walls.inverse_sight) {
    return multiply_statistical(terms, at, block.vectors, block.products);
  }
  for (std::size_t k = 0; k < block.vectors; ++k) {
    block.products[k].multiply(through_walls_density(terms, at[k]));
  }
}

template <bool kIsBound, bool kHasMap>
void weigh_any(const Heard& heard, const Weighing& weighing, Block& block) {
  if (heard.cos != heard.cos) {
    weigh<Terms<true, false, kIsBound>, kHasMap>(heard, weighing, block);
  } else if (heard.range == heard.range) {
    weigh<Terms<true, true, kIsBound>, kHasMap>(heard, weighing, block);
  } else {
    weigh<Terms<false, true, kIsBound>, kHasMap>(heard, weighing, block);
  }
}

void fill(Block& block, const Particles& particles, std::size_t start, std::size_t size) {
  const PointsView& positions = particles.positions;
  const PointsView clocks{particles.clock, positions.size, 1, particles.clock_stride, 0};
  block.vectors = (size + kFloatLanes - 1) / kFloatLanes;
  for (std::size_t i = 0; i < block.vectors * kFloatLanes; i += kLanes) {
    const std::size_t first = start + (i < size ? i : 0);
    store(block.x + i, coordinates(positions, first, 0));
    store(block.y + i, coordinates(positions, first, 1));
    store(block.z + i,
          positions.dimensions == 3 ? coordinates(positions, first, 2) : splat(particles.z));
    store(block.clock + i, clocks.stride ? coordinates(clocks, first, 0) : splat(*clocks.data));
  }
  for (std::size_t k = 0; k < block.vectors; ++k) block.products[k] = {};
}

void finish(const Block& block, std::size_t size, double log_jacobian, bool adds, double* out) {
  for (std::size_t i = 0; i < size; i += kLanes) {
    const Product& product = block.products[i / kFloatLanes];
    const Floats log_mantissa = product.log_mantissa(), exponent = to_floats(product.exponent);
    using Half [[gnu::vector_size(4 * kLanes)]] = float;
    const auto widened = [&](const Floats& whole) {
      const auto* lanes = reinterpret_cast<const char*>(&whole) + i % kFloatLanes * sizeof(float);
      return __builtin_convertvector(load<Half>(lanes), Vec);
    };
    Vec sum = widened(log_mantissa) + 0.6931471805599453 * widened(exponent) + log_jacobian;
    if (adds) sum += load_some(out + i, size - i);
    const Vec zero = 0 * load(block.x + i) + 0 * load(block.y + i) + 0 * load(block.z + i) +
                     0 * load(block.clock + i);  // if they are all finite
    store_some(out + i, select(zero == 0, sum, splat(-kInfinity)), size - i);
  }
}

void log_weights(const Heard* heard, std::size_t count, const Particles& particles,
                 const Weighing& weighing, double* out) {
  Block block;
  const std::size_t total = particles.positions.size;
  const bool is_bound = weighing.range_slack > 0;
  double log_jacobian = 0;  // of the lengths by the ranges
  for (const Heard* each = heard; each < heard + count; ++each) {
    const double inverse_scale = each->anchor->inverse_scale;
    if (inverse_scale != 1 && each->range == each->range)
      log_jacobian += __builtin_log(inverse_scale);
  }
  for (std::size_t start = 0; start < total; start += kBlockSize) {
    const std::size_t size = total - start < kBlockSize ? total - start : kBlockSize;
    fill(block, particles, start, size);
    for (const Heard* each = heard; each < heard + count; ++each) {
      const auto pass = each->anchor->paths
                            ? (is_bound ? weigh_any<true, true> : weigh_any<false, true>)
                            : (is_bound ? weigh_any<true, false> : weigh_any<false, false>);
      pass(*each, weighing, block);
    }
    finish(block, size, log_jacobian, weighing.adds, out + start);
  }
}

}  // namespace

const LocalizerKernels LocalizerKernels::FIRSTPATH_VARIANT = {firstpath::log_weights};

}  // namespace firstpath
