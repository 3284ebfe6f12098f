// Draws from the localizer's density, one term at a time.
#include <cmath>

#include "likelihood/measurements.hpp"
#include "likelihood/reflected_error.hpp"
#include "measurement/site.hpp"
#include "model/conditions.hpp"
#include "simd/dispatch.hpp"
#include "support/interrupt.hpp"

namespace firstpath {
namespace {

/// The range of one link, without its anchor's offset; NaN if it is not heard.
class RangeDraw {
 public:
  RangeDraw(const Site& site, std::size_t index, Point apart, double height, RandomStream random)
      : site_(site),
        index_(index),
        anchor_(site.plan().anchors[index]),
        apart_(apart),
        distance_(norm(apart)),
        height_(height),
        straight_(std::hypot(distance_, height)),
        random_(random) {}

  double range() {
    if (!(distance_ <= site_.settings().reach) || !std::isfinite(straight_)) return kNan;
    const bool is_outlier = random_.uniform() < kOutlierShare;
    left_ = random_.uniform();
    const double range = site_.settings().scene ? on_map() : in_model();
    // Without a map the density is conditional on being heard, and so is its share of outliers.
    if (!is_outlier || (std::isnan(range) && !site_.settings().scene)) return range;
    return straight_ + kOutlierScale * std::tan(kPi * (random_.uniform() - 0.5));
  }

 private:
  /// Whether the term of this weight is the one drawn. Each term asks in turn.
  bool takes(double weight) { return (left_ -= weight) < 0; }

  std::optional<double> direct(double clear) {
    const double range = straight_ + anchor_.noise_std * random_.normal();
    if (takes(clear)) return range;
    if (!takes(site_.settings().penetration * (1 - clear))) return {};
    return range - anchor_.penetration_bias * std::log(random_.uniform());
  }

  const IndexedTables& tables() const {
    return site_.statistics(*site_.plan().need_of[index_]).tables();
  }

  double reflected(RangeLink link) {
    return straight_ +
           ReflectedError(tables().view(), tables().tables().errors.nodes(), link).draw(random_);
  }

  double on_map() {
    const IndexedPaths& paths = (*site_.paths())[index_];
    const Point place = rotate(apart_, {paths.view().cos, -paths.view().sin});
    const PathCell& cell = paths.cell_at(place);
    if (const auto range = direct(direct_weight(cell.shares))) return *range;
    const double stopped = 1 - site_.settings().penetration;
    for (const std::uint32_t slot : cell.slots) {
      if (!takes(stopped * path_weight(slot))) continue;
      const auto [x, y, offset, variance] = paths.table().sources[path_number(slot)];
      const double deviation = std::sqrt(anchor_.noise_std * anchor_.noise_std + variance);
      return std::hypot(offset + norm(place - Point{x, y}), height_) + deviation * random_.normal();
    }
    if (!takes(stopped * background_weight(cell.shares))) return kNan;
    return reflected({std::max(distance_, 1e-3), -1, 0});
  }

  double in_model() {
    const double distance = std::max(distance_, 1e-3);
    if (!site_.plan().need_of[index_]) {
      const LinkSettings link{.distance = distance, .blocking = Blocking::correlated};
      const double log_clear = los_chances(site_.settings().models[anchor_.model], link).log_clear;
      return direct(std::exp(log_clear)).value_or(straight_);
    }
    const double slant = slant_of(std::atan2(apart_.y, apart_.x));
    const auto chance = [&](RangeQuantity quantity) {
      double value;
      const RangeBlock block{&straight_, &distance, &slant, nullptr, nullptr, 1};
      kernels<RangeKernels>().ranges(tables().view(), block, quantity, &value);
      return value;
    };
    const double heard = chance(RangeQuantity::p_heard);
    const double bounced = heard * chance(RangeQuantity::reflected_share);
    if (const auto range = direct(heard - bounced)) return *range;
    if (!takes((1 - site_.settings().penetration) * bounced)) return kNan;
    return reflected({distance, slant, height_});
  }

  const Site& site_;
  std::size_t index_;
  const Anchor& anchor_;
  Point apart_;
  double distance_, height_, straight_;
  RandomStream random_;
  double left_ = 0;
};

}  // namespace

void Localizer::sample(Points positions, std::uint64_t seed, std::span<double> out) const {
  const auto all = anchors();
  check_points("positions", positions);
  check_size("out", out.size(), positions.size * all.size(), false);
  for (std::size_t i = 0; i < out.size(); ++i) {
    const std::size_t n = i / all.size(), k = i % all.size();
    const Point apart = {positions.at(n, 0) - all[k].x, positions.at(n, 1) - all[k].y};
    const double z = positions.dimensions == 3 ? positions.at(n, 2) : site_->plan().middle_z();
    out[i] = all[k].offset +
             settings().range_scale * RangeDraw(*site_, k, apart, z - all[k].z, {seed, i}).range();
    if (i % 256 == 0) check_interrupt();
  }
}

}  // namespace firstpath
