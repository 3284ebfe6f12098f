// The range density over arrays.
#pragma once

#include "kernels/range_density.hpp"

namespace firstpath {
namespace {

// One link is a chain of some 300 dependent cycles. Taking this many vectors through each stage in
// turn lets the processor overlap them.
constexpr std::size_t kStaged = 8;

template <class T, bool Oriented>
void evaluate_ranges(const RangeTable& table, const RangeBlock& block, RangeQuantity quantity,
                     double* out) {
  Links links[kStaged];
  Place<T, Oriented> places[kStaged];
  Terms<T> terms[kStaged];
  for (std::size_t start = 0; start < block.size; start += kStaged * kLanes) {
    std::size_t count = 0;
    for (std::size_t i = start; count < kStaged && i < block.size; ++count, i += kLanes) {
      const auto get = [&](const double* from) {
        return from ? load_some(from + i, block.size - i) : Vec{};
      };
      links[count] = {get(block.measured), get(block.distance), get(block.slant), get(block.height),
                      get(block.los)};
      places[count].find(table, links[count].distance, links[count].slant);
    }
    for (std::size_t k = 0; k < count; ++k) {
      terms[k] = terms_of(table, places[k], links[k], block.height, block.los);
    }
    for (std::size_t k = 0, i = start; k < count; ++k, i += kLanes) {
      const Links& link = links[k];
      Vec y;
      if constexpr (kIsDual<T>) {
        y = select(abs(link.measured) == kInfinity, Vec{}, log_density_of(table, terms[k]).slope);
      } else if (quantity == RangeQuantity::logpdf) {
        y = select(abs(link.measured) == kInfinity, splat(-kInfinity),
                   log_density_of(table, terms[k]));
      } else if (quantity == RangeQuantity::los_posterior) {
        y = los_posterior_of(table, terms[k]);
      } else {
        y = quantity == RangeQuantity::p_heard ? terms[k].log_heard : terms[k].log_reflected_share;
        y = exp(min(y, Vec{}));
      }
      const Vec probe = abs(link.measured) + link.distance + link.slant + abs(link.height);
      store_some(out + i, select(probe == probe, y, probe), block.size - i);
    }
  }
}

void ranges(const RangeTable& table, const RangeBlock& block, RangeQuantity quantity, double* out) {
  const bool oriented = table.slants && block.slant;
  const auto evaluate =
      quantity == RangeQuantity::gradient
          ? (oriented ? evaluate_ranges<Dual, true> : evaluate_ranges<Dual, false>)
          : (oriented ? evaluate_ranges<Vec, true> : evaluate_ranges<Vec, false>);
  evaluate(table, block, quantity, out);
}

FIRSTPATH_INLINE double coordinate(const PointsView& points, std::size_t i, int k) {
  if (k >= points.dimensions) return 0;
  return points.data[static_cast<std::ptrdiff_t>(i) * points.stride + k * points.coordinate_stride];
}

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

template <bool Oriented, bool General>
void weigh_particles(const RangeTable& shared, const RangeEpoch& epoch, double* out) {
  const RangeTable table = shared;  // a copy, which no store can change
  const std::size_t size = epoch.positions.size;
  const bool has_height =
      General && (epoch.positions.dimensions == 3 || epoch.anchors.dimensions == 3);
  Vec position[kStaged][3];
  Mask finite[kStaged];
  LogProduct weights[kStaged];
  Links links[kStaged];
  Place<Vec, Oriented> places[kStaged];
  Terms<Vec> terms[kStaged];

  for (std::size_t start = 0; start < size; start += kStaged * kLanes) {
    std::size_t count = 0;
    for (std::size_t i = start; count < kStaged && i < size; ++count, i += kLanes) {
      finite[count] = ~Mask{};
      for (int k = 0; k < (has_height ? 3 : 2); ++k) {
        Vec x{};
        for (int lane = 0; lane < kLanes; ++lane) {
          x[lane] = coordinate(epoch.positions, i + lane < size ? i + lane : i, k);
        }
        finite[count] &= abs(x) < kInfinity;
        position[count][k] = min(max(x, splat(-1e139)), splat(1e139));
      }
      weights[count] = {Vec{}, splat(1), Bits{}};
    }

    for (std::size_t a = 0; a < epoch.anchors.size; ++a) {
      if (epoch.ranges[a] != epoch.ranges[a]) continue;
      const double x = coordinate(epoch.anchors, a, 0), y = coordinate(epoch.anchors, a, 1);
      const double z = coordinate(epoch.anchors, a, 2),
                   los = General && epoch.los ? epoch.los[a] : 0;
      for (std::size_t k = 0; k < count; ++k) {
        const Vec dx = position[k][0] - x, dy = position[k][1] - y;
        links[k].distance = sqrt(dx * dx + dy * dy);
        if constexpr (Oriented) {
          const Vec across = select(dx * dy < 0, abs(dx), abs(dy));
          links[k].slant = across / max(abs(dx) + abs(dy), splat(1e-300));
        }
      }
      for (std::size_t k = 0; k < count; ++k) {
        places[k].find(table, links[k].distance, Oriented ? links[k].slant : Vec{});
      }
      for (std::size_t k = 0; k < count; ++k) {
        const Links link{splat(epoch.ranges[a]), links[k].distance,
                         Oriented ? links[k].slant : Vec{}, has_height ? position[k][2] - z : Vec{},
                         splat(los)};
        terms[k] = terms_of(table, places[k], link, has_height, General && epoch.los);
      }
      for (std::size_t k = 0; k < count; ++k) {
        weights[k].add(density_of(table, terms[k]));
        if (epoch.with_p_heard) weights[k].sum += terms[k].log_heard;
      }
    }
    for (std::size_t k = 0, i = start; k < count; ++k, i += kLanes) {
      store_some(out + i, select(finite[k], weights[k].total(), splat(-kInfinity)), size - i);
    }
  }
}

void log_weights(const RangeTable& table, const RangeEpoch& epoch, double* out) {
  const bool general =
      epoch.los || epoch.positions.dimensions == 3 || epoch.anchors.dimensions == 3;
  const auto weigh = table.slants
                         ? (general ? weigh_particles<true, true> : weigh_particles<true, false>)
                         : (general ? weigh_particles<false, true> : weigh_particles<false, false>);
  weigh(table, epoch, out);
}

}  // namespace
}  // namespace firstpath
