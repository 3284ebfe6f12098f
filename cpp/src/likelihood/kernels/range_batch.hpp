// The range density of every particle and anchor, straight from the table.
#pragma once

#include "likelihood/kernels/points.hpp"
#include "likelihood/kernels/range_density.hpp"
#include "simd/compress.hpp"

namespace firstpath {
namespace {

/// A sum of logarithms that takes only one: the factors are multiplied, and their exponents added.
struct LogProduct {
  Vec sum, mantissa;
  Bits exponents;

  FIRSTPATH_INLINE void add(Scaled<Vec> term) {
    sum += term.scale;
    const Bits product = as<Bits>(mantissa * term.factor);
    exponents += (product >> 52) - 1023;
    mantissa = as<Vec>((product & 0x000FFFFFFFFFFFFF) | 0x3FF0000000000000);
  }
  FIRSTPATH_INLINE Vec total() const {
    const Vec twos = as<Vec>(exponents + as<std::uint64_t>(0x1.8p52)) - 0x1.8p52;
    return max(splat(kNever), sum + (twos * 0.6931471805599453 + log(mantissa)));
  }
};

/// Particles that meet one anchor after another. They are enough for an anchor's part of the table
/// to stay in the cache.
template <bool Oriented, bool General>
class Batch {
 public:
  static constexpr std::size_t kSize = 512;

  Batch(const RangeTable& table, const RangeEpoch& epoch)
      : table_(table),
        epoch_(epoch),
        has_height_(General && (epoch.positions.dimensions == 3 || epoch.anchors.dimensions == 3)) {
  }

  void weigh(std::size_t start, double* out) {
    const std::size_t left = epoch_.positions.size - start;
    vectors_ = ((left < kSize ? left : kSize) + kLanes - 1) / kLanes;
    for (std::size_t i = 0; i < vectors_; ++i) {
      Mask finite = ~Mask{};
      for (int k = 0; k < (has_height_ ? 3 : 2); ++k) {
        const Vec x = coordinates(epoch_.positions, start + i * kLanes, k);
        finite &= abs(x) < kInfinity;
        positions_[k][i] = min(max(x, splat(-1e139)), splat(1e139));
      }
      weights_[i] = {select(finite, Vec{}, splat(kNotANumber)), splat(1), Bits{}};
    }
    for (std::size_t a = 0; a < epoch_.anchors.size; ++a) {
      if (epoch_.ranges[a] == epoch_.ranges[a]) hear(a);
    }
    for (std::size_t i = 0; i < vectors_; ++i) {
      const Vec total = weights_[i].total();
      store_some(out + start + i * kLanes, select(total == total, total, splat(-kInfinity)),
                 left - i * kLanes);
    }
  }

 private:
  void hear(std::size_t a) {
    const RangeTable table = table_;  // a copy, which no store can change
    const double range = epoch_.ranges[a];
    const bool has_height = General && has_height_;
    const bool is_sifted =
        find_links(a) > vectors_ * kLanes / 4 && !General && !epoch_.with_p_heard;
    const std::size_t vectors = is_sifted ? sift(range) : vectors_;

    Work<Vec, Oriented> work[kStaged];
    for (std::size_t first = 0; first < vectors; first += kStaged) {
      const std::size_t count = vectors - first < kStaged ? vectors - first : kStaged;
      for (std::size_t k = 0, i = first; k < count; ++k, ++i) {
        Links& links = work[k].links;
        links.measured = splat(range);
        links.distance = load(distances_ + i * kLanes);
        links.slant = Oriented ? load(slants_ + i * kLanes) : Vec{};
        if constexpr (General) {
          links.height = has_height ? positions_[2][i] - coordinate(epoch_.anchors, a, 2) : Vec{};
          links.los = splat(epoch_.los ? epoch_.los[a] : 0);
        }
      }
      find_terms(table, work, count, has_height, General && epoch_.los);
      for (std::size_t k = 0, i = first; k < count; ++k, ++i) {
        const Scaled<Vec> density = density_of(table, work[k].terms);
        if (is_sifted) {
          store(scales_ + i * kLanes, density.scale), store(factors_ + i * kLanes, density.factor);
        } else {
          weights_[i].add(density);
        }
      }
      for (std::size_t k = 0; epoch_.with_p_heard && k < count; ++k) {
        weights_[first + k].sum += work[k].place.log_heard(table.links, work[k].links.distance);
      }
    }
    for (std::size_t i = 0, done = 0; is_sifted && i < vectors_; done += count_of(kept_[i++])) {
      weights_[i].add({expand(scales_ + done, Vec{}, kept_[i]),
                       expand(factors_ + done, outliers_[i], kept_[i])});
    }
  }

  /// Returns for how many particles the range can only be an outlier.
  FIRSTPATH_INLINE std::size_t find_links(std::size_t a) {
    const double x = coordinate(epoch_.anchors, a, 0), y = coordinate(epoch_.anchors, a, 1);
    const double reach = epoch_.ranges[a] - table_.least_inlier;
    Mask beyond{};
    for (std::size_t i = 0, n = vectors_; i < n; ++i) {
      const Vec dx = positions_[0][i] - x, dy = positions_[1][i] - y;
      const Vec distance = length(dx, dy);
      store(distances_ + i * kLanes, distance);
      beyond -= distance > reach;
      if constexpr (Oriented) store(slants_ + i * kLanes, slant_of(dx, dy));
    }
    std::size_t count = 0;
    for (int lane = 0; lane < kLanes; ++lane) count += beyond[lane];
    return count;
  }

  /// Gives those their density, which needs no table, and packs the other links at the front.
  /// Returns how many vectors these fill.
  FIRSTPATH_INLINE std::size_t sift(double range) {
    const RangeTable table = table_;
    std::size_t done = 0;
    for (std::size_t i = 0, n = vectors_; i < n; done += count_of(kept_[i++])) {
      const Vec distance = load(distances_ + i * kLanes), error = range - distance;
      outliers_[i] = outlier_density(table, error);
      kept_[i] = (error >= table.least_inlier) | (outliers_[i] <= kLeastFactor);
      compress(distances_ + done, distance, kept_[i]);
      if constexpr (Oriented) compress(slants_ + done, load(slants_ + i * kLanes), kept_[i]);
    }
    return (done + kLanes - 1) / kLanes;
  }

  const RangeTable& table_;
  const RangeEpoch& epoch_;
  bool has_height_;
  std::size_t vectors_ = 0;
  Vec positions_[3][kSize / kLanes];
  LogProduct weights_[kSize / kLanes];
  alignas(64) double distances_[kSize], slants_[kSize];  // from the anchor in hand
  // After `sift`: each vector's lanes that were kept, their densities, and those of the others.
  Mask kept_[kSize / kLanes];
  alignas(64) double scales_[kSize], factors_[kSize];
  Vec outliers_[kSize / kLanes];
};

template <bool Oriented, bool General>
void weigh_particles(const RangeTable& table, const RangeEpoch& epoch, double* out) {
  Batch<Oriented, General> batch(table, epoch);
  for (std::size_t i = 0; i < epoch.positions.size; i += batch.kSize) batch.weigh(i, out);
}

void weigh_directly(const RangeTable& table, const RangeEpoch& epoch, double* out) {
  const bool general =
      epoch.los || epoch.positions.dimensions == 3 || epoch.anchors.dimensions == 3;
  const auto weigh = table.links.axes.is_oriented()
                         ? (general ? weigh_particles<true, true> : weigh_particles<true, false>)
                         : (general ? weigh_particles<false, true> : weigh_particles<false, false>);
  weigh(table, epoch, out);
}

}  // namespace
}  // namespace firstpath
