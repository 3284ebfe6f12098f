// The log-weights of particles, or their gradient: a block of particles at a time, and for each
// block one anchor at a time.
#include "likelihood/kernels/points.hpp"
#include "measurement/kernels/paths.hpp"
#include "measurement/kernels/statistics.hpp"
#include "measurement/kernels/through_walls.hpp"

namespace firstpath {
namespace {

using Sloped = Dual<Floats, 3>;  // by x, y and z

/// The gradient of a product's logarithm.
struct LogSlopes {
  Floats sums[3]{};

  FIRSTPATH_INLINE void multiply(const Sloped& factor) {
    const Floats inverse = 1 / factor.value;
    for (int k = 0; k < 3; ++k) sums[k] += factor.slope[k] * inverse;
  }
};

template <class T>
struct Block {
  static constexpr std::size_t kSize = IsDual<T> ? 128 : 256, kVectors = kSize / kFloatLanes;

  alignas(64) double x[kSize], y[kSize], z[kSize], clock[kSize];
  std::conditional_t<IsDual<T>, LogSlopes, Product> products[kVectors];
  std::size_t vectors;
  bool is_level, has_one_clock;
};

/// The difference is taken in double precision, so that where the origin lies does not matter. A
/// NaN comes out as a number, which keeps every index within its table.
FIRSTPATH_INLINE Floats from(double origin, const double* values) {
  return clamp(narrowed(load(values) - origin, load(values + kLanes) - origin), -kFarthest,
               kFarthest);
}

/// Coordinates in a frame that is turned by the angle of this cosine and sine.
template <class T>
FIRSTPATH_INLINE ReceiversOf<T> receivers_at(Floats x, Floats y, Floats z, float cos, float sin) {
  ReceiversOf<T> at;
  at.x = x, at.y = y, at.height = z;
  if constexpr (IsDual<T>) {
    at.x.slope[0] = at.y.slope[1] = floats(cos);
    at.x.slope[1] = floats(sin), at.y.slope[0] = floats(-sin);
    at.height.slope[2] = floats(1);
  }
  const T plan_squared = square(at.x) + square(at.y);
  at.height_squared = square(at.height);
  at.distance = sqrt(plan_squared), at.straight = sqrt(plan_squared + at.height_squared);
  return at;
}

template <class Terms, bool kHasMap, class T>
[[gnu::noinline]] void weigh(Heard heard, const Weighing& weighing, Block<T>& block) {
  const AnchorView& anchor = *heard.anchor;
  const float cos = kHasMap ? anchor.paths->cos : 1, sin = kHasMap ? anchor.paths->sin : 0;
  const float along = cos * heard.cos + sin * heard.sin;
  heard.sin = cos * heard.sin - sin * heard.cos;
  heard.cos = along;
  const Terms terms{heard, anchor, weighing};
  const double range = Terms::has_range ? heard.range - anchor.offset : 0;
  ReceiversOf<T> at[Block<T>::kVectors];
  Floats height{}, lengths{};
  for (std::size_t k = 0; k < block.vectors; ++k) {
    const std::size_t i = k * kFloatLanes;
    const Floats x = from(anchor.x, block.x + i), y = from(anchor.y, block.y + i);
    if (k == 0 || !block.is_level) height = from(anchor.z, block.z + i);
    if (k == 0 || !block.has_one_clock)
      lengths = -from(range, block.clock + i) * anchor.inverse_scale;
    at[k] = receivers_at<T>(kHasMap ? cos * x + sin * y : x, kHasMap ? cos * y - sin * x : y,
                            height, cos, sin);
    at[k].range = lengths;
  }
  if constexpr (kHasMap) {
    multiply_mapped(terms, at, block.vectors, block.products);
  } else if (anchor.walls.inverse_sight != anchor.walls.inverse_sight) {
    multiply_statistical(terms, at, block.vectors, block.products);
  } else {
    for (std::size_t k = 0; k < block.vectors; ++k) {
      block.products[k].multiply(through_walls_density(terms, at[k]));
    }
  }
}

template <bool kIsBound, class T>
void weigh_any(const Heard& heard, const Weighing& weighing, Block<T>& block) {
  const auto as_kind = [&]<class Kind> {
    (heard.anchor->paths ? weigh<Kind, true, T> : weigh<Kind, false, T>)(heard, weighing, block);
  };
  if (heard.cos != heard.cos) {
    as_kind.template operator()<Terms<true, false, kIsBound, T>>();
  } else if (heard.range == heard.range) {
    as_kind.template operator()<Terms<true, true, kIsBound, T>>();
  } else {
    as_kind.template operator()<Terms<false, true, kIsBound, T>>();
  }
}

/// Takes the particles from `start` on, and returns how many.
template <class T>
std::size_t fill(Block<T>& block, const Particles& particles, std::size_t start) {
  const PointsView& positions = particles.positions;
  const PointsView clocks{particles.clock, positions.size, 1, particles.clock_stride, 0};
  const std::size_t left = positions.size - start, size = left < block.kSize ? left : block.kSize;
  block.vectors = (size + kFloatLanes - 1) / kFloatLanes;
  block.is_level = positions.dimensions == 2, block.has_one_clock = !clocks.stride;
  for (std::size_t i = 0; i < block.vectors * kFloatLanes; i += kLanes) {
    const std::size_t first = start + (i < size ? i : 0);
    store(block.x + i, coordinates(positions, first, 0));
    store(block.y + i, coordinates(positions, first, 1));
    store(block.z + i, block.is_level ? splat(particles.z) : coordinates(positions, first, 2));
    store(block.clock + i, clocks.stride ? coordinates(clocks, first, 0) : splat(*clocks.data));
  }
  for (std::size_t k = 0; k < block.vectors; ++k) block.products[k] = {};
  return size;
}

/// Zero for the particles from i on that are finite, and NaN for the others.
FIRSTPATH_INLINE Vec zero_if_finite(const auto& block, std::size_t i) {
  return 0 * load(block.x + i) + 0 * load(block.y + i) + 0 * load(block.z + i) +
         0 * load(block.clock + i);
}

/// The half of a vector that has particle i first.
FIRSTPATH_INLINE Vec widened(const Floats& whole, std::size_t i) {
  using Half [[gnu::vector_size(4 * kLanes)]] = float;
  const auto* lanes = reinterpret_cast<const char*>(&whole) + i % kFloatLanes * sizeof(float);
  return __builtin_convertvector(load<Half>(lanes), Vec);
}

void log_weights(const Heard* heard, std::size_t count, const Particles& particles,
                 const Weighing& weighing, double* out) {
  Block<Floats> block;
  const auto pass = weighing.range_slack > 0 ? weigh_any<true, Floats> : weigh_any<false, Floats>;
  double log_jacobian = 0;  // of the lengths by the ranges
  for (const Heard* each = heard; each < heard + count; ++each) {
    const double inverse_scale = each->anchor->inverse_scale;
    if (inverse_scale != 1 && each->range == each->range)
      log_jacobian += __builtin_log(inverse_scale);
  }
  for (std::size_t start = 0; start < particles.positions.size; start += block.kSize) {
    const std::size_t size = fill(block, particles, start);
    for (std::size_t k = 0; k < count; ++k) pass(heard[k], weighing, block);
    for (std::size_t i = 0; i < size; i += kLanes) {
      const Product& product = block.products[i / kFloatLanes];
      Vec sum = widened(product.log_mantissa(), i) +
                0.6931471805599453 * widened(to_floats(product.exponent), i) + log_jacobian;
      if (weighing.adds) sum += load_some(out + start + i, size - i);
      store_some(out + start + i, select(zero_if_finite(block, i) == 0, sum, splat(-kInfinity)),
                 size - i);
    }
  }
}

void gradient(const Heard* heard, std::size_t count, const Particles& particles,
              const Weighing& weighing, double* out) {
  Block<Sloped> block;
  const std::size_t dimensions = particles.positions.dimensions;
  for (std::size_t start = 0; start < particles.positions.size; start += block.kSize) {
    const std::size_t size = fill(block, particles, start);
    for (std::size_t k = 0; k < count; ++k) weigh_any<false>(heard[k], weighing, block);
    for (std::size_t i = 0; i < size; i += kLanes) {
      for (std::size_t k = 0; k < dimensions; ++k) {
        const Vec slopes =
            widened(block.products[i / kFloatLanes].sums[k], i) + zero_if_finite(block, i);
        for (std::size_t lane = 0; lane < kLanes && i + lane < size; ++lane) {
          double& to = out[(start + i + lane) * dimensions + k];
          to = weighing.adds ? to + slopes[lane] : slopes[lane];
        }
      }
    }
  }
}

}  // namespace

const LocalizerKernels LocalizerKernels::FIRSTPATH_VARIANT = {firstpath::log_weights,
                                                              firstpath::gradient};

}  // namespace firstpath
