// With uniform orientations and no heights, one anchor's log-density depends on the distance alone.
// For many particles it pays to fit that curve first: a polynomial then replaces the splines, the
// exponentials and the logarithm.
#pragma once

#include "likelihood/kernels/range_blocks.hpp"
#include "numerics/kernels/polynomials.hpp"

namespace firstpath {
namespace {

class RangeCurve {
 public:
  struct Anchor {
    double range;
    const double* los;  // or null
    bool with_p_heard;
    double low, high;  // the distances to cover, which are no less than the table's nearest
  };

  /// How many pieces the curve starts from, which tells what it costs. Zero if it has none.
  static std::size_t pieces(const RangeTable& table, const Anchor& anchor) {
    Span spans[kMaxRows / 2];
    return split(table, anchor, spans);
  }

  /// False if that takes too many pieces.
  bool fit(const RangeTable& table, const Anchor& anchor) {
    Span pending[kMaxRows];
    count_ = 0;
    const std::size_t size = split(table, anchor, pending);
    if (size == 0 || !refine(table, anchor, pending, size)) return false;
    sort_rows();
    build_guide();
    return true;
  }

  /// Adds the curve at `distance_of(i)`, a vector, to `sums` from i on, for each i below n. It is
  /// NaN where it does not reach.
  template <class Distances>
  FIRSTPATH_INLINE void add(Distances distance_of, double* sums, std::size_t n) const {
    const double least = starts_[0], parts_per_metre = parts_per_metre_;
    alignas(64) double distances[kBlock];
    alignas(64) std::uint64_t parts[kBlock];
    for (std::size_t start = 0; start < n; start += kBlock) {
      const std::size_t size = n - start < kBlock ? n - start : kBlock;
      for (std::size_t i = 0; i < size; i += kLanes) {
        const Vec x = distance_of(start + i);
        const Vec part = min(max((x - least) * parts_per_metre, Vec{}), splat(kParts));  // NaN too
        store(distances + i, select(x >= least, x, splat(kNotANumber)));
        store(parts + i, as<Bits>(part + 0x1p52) & 0xFFFF);  // the nearest integer
      }
      for (std::size_t i = 0; i < size; i += kLanes) {
        const LookupRow* rows[kLanes];
#pragma GCC unroll 8
        for (int lane = 0; lane < kLanes; ++lane) {
          std::size_t row = guide_[parts[i + lane]];
          if (row >= kCrowded) [[unlikely]] {
            for (row -= kCrowded; distances[i + lane] >= starts_[row + 1];) ++row;
          }
          rows[lane] = rows_ + row;
        }
        double* const to = sums + start + i;
        store_some(to, load_some(to, size - i) + evaluate_polynomials(rows, load(distances + i)),
                   size - i);
      }
    }
  }

 private:
  static constexpr std::size_t kMaxRows = 384, kParts = 4096, kNodes = 8, kBatch = kBlock / kNodes;
  static constexpr std::uint16_t kCrowded = 0x8000;  // marks a part in which a row may start
  static constexpr double kTolerance = 2e-9;

  struct Span {
    double low, high;
  };

  /// The density is analytic between the splines' knots, which do not depend on the particles.
  static std::size_t split(const RangeTable& table, const Anchor& anchor, Span* spans) {
    const auto& axis = table.links.axes.distances;
    const double low = anchor.low, high = anchor.high;
    if (!(low < high && high < axis.high)) return 0;
    if (!(__builtin_fabs(anchor.range) + high < 1e7 * table.noise)) return 0;  // too few digits
    const double* node = axis.nodes;
    while (node[1] <= low) ++node;
    const auto knot = [&](std::int64_t n) {  // where the error is at node n, counted from zero
      const std::uint64_t steps = n < 0 ? -n : n;
      const double v =
          as<double>(as<std::uint64_t>(kErrorOffset) + (steps << (52 - table.errors.octave_bits))) -
          kErrorOffset;
      return anchor.range - table.noise * (n < 0 ? -v : v);
    };
    std::int64_t n = 0;
    while (knot(n) > low) ++n;
    while (knot(n - 1) <= low) --n;

    std::size_t size = 0;
    const double reach = anchor.with_p_heard ? kInfinity : anchor.range - table.least_inlier;
    for (double from = *node > knot(n) ? *node : knot(n); from <= high; ++size) {
      if (size == kMaxRows / 2) return 0;
      if (from > reach) {  // Cauchy's density has no knots, and is smooth over a part of its width
        const double to = from + (from - anchor.range + 1 / table.inverse_outlier_scale) / 8;
        spans[size] = {from, to};
        from = to;
        continue;
      }
      const double to = node[1] < knot(n - 1) ? node[1] : knot(n - 1);
      spans[size] = {from, to};
      if (to == knot(n - 1)) --n;
      if (to == node[1]) ++node;
      from = to;
    }
    return size;
  }

  /// Interpolates the spans in rounds, splitting those that fail.
  bool refine(const RangeTable& table, const Anchor& anchor, Span* pending, std::size_t size) {
    Span failed[kMaxRows];
    while (size > 0) {
      std::size_t failures = 0;
      for (std::size_t first = 0; first < size; first += kBatch) {
        const std::size_t batch = size - first < kBatch ? size - first : kBatch;
        alignas(64) double values[kNodes * kBatch];
        sample(table, anchor, pending + first, batch, values);
        for (std::size_t i = 0; i < batch; ++i) {
          const Span span = pending[first + i];
          LookupRow row;
          const int parts = interpolate(values + kNodes * i, span, row);
          if (count_ + failures + parts >= kMaxRows) return false;
          if (parts == 1) insert(span.low, row);
          for (int k = 0; parts > 1 && k < parts; ++k) {
            const double step = (span.high - span.low) / parts;
            const Span part{span.low + k * step,
                            k + 1 < parts ? span.low + (k + 1) * step : span.high};
            if (part.high > anchor.low && part.low <= anchor.high) failed[failures++] = part;
          }
        }
      }
      size = failures;
      __builtin_memcpy(pending, failed, size * sizeof(Span));
    }
    starts_[count_] = kNotANumber;  // no distance is at or past it
    parts_per_metre_ = kParts / (anchor.high - starts_[0]);
    return true;
  }

  static constexpr double kCosines[kNodes] = {
      -0.98078528040323043, -0.83146961230254524, -0.55557023301960218, -0.19509032201612825,
      0.19509032201612825,  0.55557023301960218,  0.83146961230254524,  0.98078528040323043};

  static void sample(const RangeTable& table, const Anchor& anchor, const Span* spans,
                     std::size_t count, double* values) {
    alignas(64) double distances[kBlock], measured[kBlock], los[kBlock];
    for (std::size_t i = 0; i < count * kNodes; ++i) {
      const auto [low, high] = spans[i / kNodes];
      distances[i] = (low + high) / 2 + (high - low) / 2 * kCosines[i % kNodes];
      measured[i] = anchor.range;
      los[i] = anchor.los ? *anchor.los : 0;
    }
    evaluate_ranges<Vec, false>(
        table, {measured, distances, nullptr, nullptr, anchor.los ? los : nullptr, count * kNodes},
        anchor.with_p_heard ? RangeQuantity::log_joint : RangeQuantity::logpdf, values);
  }

  /// Fills the row, in powers of the distance from the span's middle. Returns how many parts the
  /// span needs for the tolerance.
  static int interpolate(const double* y, Span span, LookupRow& row) {
    double a[kNodes]{};  // of Chebyshev's polynomials, which are even or odd about the middle
#pragma GCC unroll 4
    for (std::size_t j = 0; j < kNodes / 2; ++j) {
      const double u = kCosines[kNodes - 1 - j], right = y[kNodes - 1 - j];
      const double halves[2] = {(right + y[j]) / 4, (right - y[j]) / 4};
      double previous = u, current = 1;
#pragma GCC unroll 8
      for (std::size_t k = 0; k < kNodes; ++k) {
        a[k] += halves[k % 2] * current;
        const double next = 2 * u * current - previous;
        previous = current;
        current = next;
      }
    }
    const double r = 2 / (span.high - span.low), r2 = r * r;
    row = {(span.low + span.high) / 2,
           {a[0] / 2 - a[2] + a[4] - a[6], (a[1] - 3 * a[3] + 5 * a[5]) * r,
            (2 * a[2] - 8 * a[4] + 18 * a[6]) * r2, (4 * a[3] - 20 * a[5]) * r2 * r,
            (8 * a[4] - 48 * a[6]) * r2 * r2, 16 * a[5] * r2 * r2 * r, 32 * a[6] * r2 * r2 * r2}};
    const double error = __builtin_fabs(a[7]) + __builtin_fabs(a[6]) / 64;
    const double excess = error / (kTolerance + 1e-13 * __builtin_fabs(a[0]));
    return excess <= 1 ? 1 : excess < 50 ? 2 : excess < 1e3 ? 3 : excess < 1e4 ? 4 : 6;
  }

  void insert(double start, const LookupRow& row) {
    std::size_t i = count_;
    for (; i > 0 && starts_[i - 1] > start; --i) {
      starts_[i] = starts_[i - 1];
      slots_[i] = slots_[i - 1];
    }
    starts_[i] = start;
    slots_[i] = static_cast<std::uint16_t>(count_);
    rows_[count_++] = row;
  }

  void sort_rows() {
    for (std::size_t first = 0; first < count_; ++first) {  // follows each cycle of `slots_`
      const LookupRow displaced = rows_[first];
      for (std::size_t i = first; slots_[i] != i;) {
        const std::size_t from = slots_[i];
        rows_[i] = from == first ? displaced : rows_[from];
        slots_[i] = static_cast<std::uint16_t>(i);
        i = from;
      }
    }
  }

  /// Points each part at the row that holds its least distance.
  void build_guide() {
    const auto part_of = [&](std::size_t row, double slack) {
      const double place = (starts_[row] - starts_[0]) * parts_per_metre_ + 0.5 + slack;
      return place < kParts ? static_cast<std::size_t>(place) : kParts;  // NaN too
    };
    for (std::size_t row = 0, part = 0; row < count_; ++row) {
      const std::size_t first = part_of(row + 1, -1e-3), last = part_of(row + 1, 1e-3);
      for (; part < first; ++part) guide_[part] = static_cast<std::uint16_t>(row);
      for (; part <= last; ++part) guide_[part] = static_cast<std::uint16_t>(row | kCrowded);
    }
  }

  LookupRow rows_[kMaxRows];
  double starts_[kMaxRows + 1];
  std::uint16_t slots_[kMaxRows];  // in `rows_`, of each of the ascending `starts_`
  std::uint16_t guide_[kParts + 1];
  std::size_t count_;
  double parts_per_metre_;
};

}  // namespace
}  // namespace firstpath
