// The likelihood's integral over the clock. A sketch places the nodes, and the localizer's own
// kernel gives the values, so this holds for every density.
#include "likelihood/kernels/points.hpp"
#include "measurement/kernels/clock/sketch.hpp"

namespace firstpath {
namespace {

constexpr std::size_t kBlockSize = 128, kBlockVectors = kBlockSize / kFloatLanes;
constexpr float kSpacing = 1.6f;  // deviations between nodes: on a bell, the error is then 0.1%

/// Some positions, and the likeliest clock at each.
class Block {
 public:
  Block(const ClockProblem& problem, const Particles& particles)
      : problem_(problem),
        particles_(particles),
        vectors_((particles.positions.size + kFloatLanes - 1) / kFloatLanes) {
    const Heard& middle = problem.pilots[problem.pilot_count / 2];
    origin_ = middle.range - middle.anchor->offset;
    scale_ = 1 / double(middle.anchor->inverse_scale);
  }

  template <bool kIsBound>
  void find_modes(const Weighing& weighing) {
    for (std::size_t k = 0; k < vectors_; ++k) {
      Vec place[3][2];
      for (int half = 0; half < 2; ++half) {
        const std::size_t i = k * kFloatLanes + half * kLanes;
        for (int axis = 0; axis < 3; ++axis) {
          place[axis][half] = axis < particles_.positions.dimensions
                                  ? coordinates(particles_.positions, i < size() ? i : 0, axis)
                                  : splat(particles_.z);
        }
      }
      Sketch<kIsBound> sketch(problem_.usual_delay);
      for (std::size_t j = 0; j < problem_.pilot_count; ++j) {
        Heard heard = problem_.pilots[j];
        const Receivers at = seen_from(heard, place);
        sketch.add(heard, weighing, at);
      }
      const auto mode = sketch.mode();
      modes_[k] = mode.clock, spreads_[k] = inverse_sqrt(mode.precision), rests_[k] = mode.rest;
    }
  }

  /// The clocks that lie `shift(spread)` from the modes.
  template <class Shift>
  void place_clocks(Shift shift, double* out, std::size_t count) const {
    alignas(64) float lengths[kBlockSize];
    for (std::size_t k = 0; k < vectors_; ++k) {
      store(lengths + k * kFloatLanes, modes_[k] + shift(spreads_[k]));
    }
    for (std::size_t i = 0; i < count; ++i) out[i] = origin_ + scale_ * lengths[i];
  }

  template <class Shift>
  void weigh(Shift shift, const Weighing& weighing, double* out) const {
    double clocks[kBlockSize];
    place_clocks(shift, clocks, size());
    Particles shifted = particles_;
    shifted.clock = clocks, shifted.clock_stride = 1;
    LocalizerKernels::FIRSTPATH_VARIANT.log_weights(problem_.heard, problem_.count, shifted,
                                                    weighing, out);
  }

  /// Multiplies the likelihoods at the modes by `width(k, spread)`.
  template <class Width>
  void widen(Width width, double* out) const {
    alignas(64) float logs[kBlockSize];
    for (std::size_t k = 0; k < vectors_; ++k) {
      Product product;
      product.multiply(width(k, spreads_[k]) * float(scale_));
      store(logs + k * kFloatLanes,
            product.log_mantissa() + 0.693147181f * to_floats(product.exponent));
    }
    for (std::size_t i = 0; i < size(); ++i) out[i] += logs[i];
  }

  /// Laplace's method, and what the sketch finds elsewhere.
  void integrate_as_bell(double* out) const {
    widen([&](std::size_t k, Floats spread) { return spread * (1 / kNormalPeak) + rests_[k]; },
          out);
  }

  /// Moves each mode to the top of the parabola through three log-likelihoods, and takes its width.
  void polish_modes() {
    double middle[kBlockSize];
    alignas(64) float above[kBlockSize] = {}, below[kBlockSize] = {};
    weigh([](Floats) { return Floats{}; }, {}, middle);
    find_rises([](Floats spread) { return spread; }, middle, above);
    find_rises([](Floats spread) { return -spread; }, middle, below);
    for (std::size_t k = 0; k < vectors_; ++k) {
      const Floats up = load<Floats>(above + k * kFloatLanes),
                   down = load<Floats>(below + k * kFloatLanes);
      const Floats bend = clamp(-(up + down), 1, 1e6f);
      modes_[k] += spreads_[k] * clamp(0.5f * (up - down) / bend, -8, 8);
      spreads_[k] *= inverse_sqrt(bend);
    }
  }

  /// The trapezoid rule on five nodes. Above them the integrand falls at least as one bell does,
  /// and below as the exponential through a sixth. Moves the modes to the means.
  void integrate_with_tail(float noise, double* out) {
    constexpr float kNodes[] = {2, 1, -1, -2, -2};  // in steps from the mode; the last is farther
    const float tail = problem_.usual_delay / float(problem_.pilot_count);
    const auto farther = [&](Floats step) { return max(2 * step, tail); };
    alignas(64) float rises[5][kBlockSize] = {};
    for (int node = 0; node < 5; ++node) {
      const auto shift = [&](Floats spread) {
        const Floats step = kSpacing * spread;
        return kNodes[node] * step - (node == 4 ? farther(step) : Floats{});
      };
      find_rises(shift, out, rises[node]);
    }
    const auto width = [&](std::size_t k, Floats spread) {
      const auto rise = [&](int node) {
        return clamp(load<Floats>(rises[node] + k * kFloatLanes), -100, 40);
      };
      const Floats step = kSpacing * spread, first = rise(0), second = rise(1), last = rise(3);
      const Floats bend = min(first - 2 * second, -(step * step) / (noise * noise));
      const Floats heights[] = {exp(first + min(first - second + bend, 1)),
                                exp(first),
                                exp(second),
                                floats(1),
                                exp(rise(2)),
                                exp(last)};
      const Floats length = farther(step) / max(last - rise(4), 0.25f);
      Floats total = length * exp(last - 0.5f * step / length);
      Floats moment = -total * (2.5f * step + length);
      for (int node = 0; node < 6; ++node) {
        total += step * heights[node], moment += step * heights[node] * (float(3 - node) * step);
      }
      modes_[k] += moment / total;
      return total;
    };
    widen(width, out);
  }

 private:
  std::size_t size() const { return particles_.positions.size; }

  /// Of the log-likelihoods at shifted clocks, above `base`.
  template <class Shift>
  void find_rises(Shift shift, const double* base, float* out) const {
    double values[kBlockSize];
    weigh(shift, {}, values);
    for (std::size_t i = 0; i < size(); ++i) out[i] = float(values[i] - base[i]);
  }

  /// Also turns the measured direction into the frame of the anchor's paths.
  FIRSTPATH_INLINE Receivers seen_from(Heard& heard, const Vec (&place)[3][2]) const {
    const AnchorView& anchor = *heard.anchor;
    const auto from = [&](double origin, const Vec(&values)[2]) {
      return clamp(narrowed(values[0] - origin, values[1] - origin), -kFarthest, kFarthest);
    };
    const float cos = anchor.paths ? anchor.paths->cos : 1,
                sin = anchor.paths ? anchor.paths->sin : 0;
    const float along = cos * heard.cos + sin * heard.sin;
    heard.sin = cos * heard.sin - sin * heard.cos, heard.cos = along;
    const Floats x = from(anchor.x, place[0]), y = from(anchor.y, place[1]);
    const Floats height = from(anchor.z, place[2]), square = x * x + y * y;
    Receivers at;
    at.x = cos * x + sin * y, at.y = cos * y - sin * x;
    at.height = height, at.height_squared = height * height;
    const Vec range = splat((heard.range - anchor.offset - origin_) * anchor.inverse_scale);
    at.range = from(0, {range, range});
    at.distance = sqrt(square), at.straight = sqrt(square + at.height_squared);
    return at;
  }

  const ClockProblem& problem_;
  Particles particles_;
  std::size_t vectors_;
  double origin_, scale_;  // a clock is origin + scale times a length
  Floats modes_[kBlockVectors], spreads_[kBlockVectors], rests_[kBlockVectors];
};

void integrate(const ClockProblem& problem, const Particles& particles, const Weighing& weighing,
               double* out, double* clocks) {
  const auto at_mode = [](Floats) { return Floats{}; };
  const float noise = problem.pilots[0].anchor->noise;
  for (std::size_t start = 0; start < particles.positions.size; start += kBlockSize) {
    Particles some = particles;
    PointsView& positions = some.positions;
    positions.data += std::ptrdiff_t(start) * positions.stride, positions.size -= start;
    if (positions.size > kBlockSize) positions.size = kBlockSize;
    Block block(problem, some);
    if (weighing.range_slack > 0) {
      block.find_modes<true>(weighing);
      Weighing slack = weighing;
      // The sketch's best is at the end of a plateau, which other ranges may not share.
      slack.range_slack += noise + (problem.has_other_ranges ? 2 * weighing.range_slack : 0);
      block.weigh(at_mode, slack, out + start);
      const float tail = problem.has_tail ? problem.usual_delay / float(problem.pilot_count) : 0;
      block.widen([&](auto, auto) { return floats(noise / kNormalPeak + tail); }, out + start);
    } else {
      block.find_modes<false>(weighing);
      if (problem.has_other_ranges) block.polish_modes(), block.polish_modes();
      block.weigh(at_mode, {}, out + start);
      if (problem.has_tail) {
        block.integrate_with_tail(noise, out + start);
      } else {
        block.integrate_as_bell(out + start);
      }
    }
    if (clocks) block.place_clocks(at_mode, clocks + start, positions.size);
  }
}

}  // namespace

const ClockKernels ClockKernels::FIRSTPATH_VARIANT = {firstpath::integrate};

}  // namespace firstpath
