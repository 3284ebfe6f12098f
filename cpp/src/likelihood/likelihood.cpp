#include "firstpath/likelihood.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "likelihood/kernels.hpp"
#include "likelihood/measurements.hpp"
#include "likelihood/reflected_error.hpp"
#include "likelihood/spans.hpp"
#include "likelihood/tables.hpp"
#include "numerics/constants.hpp"
#include "numerics/kernels.hpp"
#include "simd/dispatch.hpp"
#include "support/checks.hpp"
#include "support/interrupt.hpp"

namespace firstpath {
namespace {

void check(const Ranges& ranges, std::size_t size) {
  check_size("measured", ranges.measured.size(), size, true);
  check_size("distance", ranges.distance.size(), size, true);
  for (auto [name, values] :
       {std::pair{"direction", ranges.direction}, {"height", ranges.height}, {"los", ranges.los}}) {
    if (!values.empty()) check_size(name, values.size(), size, true);
    for (double value : values) {
      if (std::isinf(value)) refuse(name, "be finite", value);
    }
  }
  for (double distance : ranges.distance) {
    if (distance < 0 || distance == kInf)
      refuse("distance", "be finite and not negative", distance);
  }
  check_los(ranges.los);
}

Ranges unmeasured(Ranges links) {
  static constexpr double kAnyRange[] = {0};
  links.measured = kAnyRange;
  return links;
}

void evaluate(const RangeTable& table, const Ranges& ranges, RangeQuantity quantity,
              std::span<double> out) {
  check(ranges, out.size());
  double buffers[5][kBlock];
  for (std::size_t start = 0; start < out.size(); start += kBlock) {
    const std::size_t n = std::min(kBlock, out.size() - start);
    const auto part = [&](std::span<const double> values, double* buffer) {
      return block_of(values, start, n, buffer);
    };
    // Without walls to mind, a direction matters only if it is NaN.
    const auto slant = [&](double direction) {
      return table.links.axes.is_oriented() ? slant_of(direction) : 0 * direction;
    };
    if (ranges.direction.size() > 1) {
      std::transform(&ranges.direction[start], &ranges.direction[start] + n, buffers[4], slant);
    } else if (start == 0) {
      std::fill_n(buffers[4], n, slant(at(ranges.direction, 0)));
    }
    kernels<RangeKernels>().ranges(
        table,
        {part(ranges.measured, buffers[0]), part(ranges.distance, buffers[1]),
         ranges.direction.empty() ? nullptr : buffers[4], part(ranges.height, buffers[2]),
         part(ranges.los, buffers[3]), n},
        quantity, &out[start]);
    if (start % (256 * kBlock) == 255 * kBlock) check_interrupt();
  }
}

RangeLink link_at(const Ranges& links, std::size_t i) {
  return {at(links.distance, i), links.direction.empty() ? -1 : slant_of(at(links.direction, i)),
          at(links.height, i)};
}

/// The reflected error of each link in turn, computed anew only when the link changes.
class ReflectedErrors {
 public:
  ReflectedErrors(const IndexedTables& tables, const Ranges& links)
      : table_(tables.view()), nodes_(tables.tables().errors.nodes()), links_(links) {}

  const ReflectedError& operator[](std::size_t i) {
    const RangeLink link = link_at(links_, i);
    if (!error_ || !(link == last_)) error_.emplace(table_, nodes_, last_ = link);
    return *error_;
  }

 private:
  const RangeTable& table_;
  std::vector<double> nodes_;
  Ranges links_;
  RangeLink last_{};
  std::optional<ReflectedError> error_;
};

}  // namespace

Update::Update(Points positions, Points anchors, std::span<const double> ranges,
               std::span<double> out, Options options)
    : positions_(positions), anchors_(anchors), ranges_(ranges), out_(out), options_(options) {
  check_points("positions", positions);
  check_points("anchors", anchors);
  check_size("ranges", ranges.size(), anchors.size, false);
  check_size("out", out.size(), positions.size, false);
  if (!options.los.empty()) check_size("los", options.los.size(), anchors.size, false);
  check_los(options.los);
  check_ranges(ranges);
  for (std::size_t i = 0; i < anchors.size; ++i) {
    for (int k = 0; k < anchors.dimensions && !std::isnan(ranges[i]); ++k) {
      require_between("anchors", anchors.at(i, k), -1e100, 1e100, "m");
    }
  }
}

struct RangeLikelihood::State : IndexedTables {
  using IndexedTables::IndexedTables;
  const RangeKernels& chosen = kernels<RangeKernels>();  // now, since choosing may throw
};

RangeLikelihood::RangeLikelihood(const ModelMixture& city, const LikelihoodSettings& settings)
    : state_(std::make_shared<const State>(tabulate(city, settings))) {}

const LikelihoodSettings& RangeLikelihood::settings() const { return state_->tables().settings; }

std::string RangeLikelihood::to_bytes() const { return serialise(state_->tables()); }

RangeLikelihood RangeLikelihood::from_bytes(std::string_view bytes) {
  return RangeLikelihood(std::make_shared<const State>(deserialise(bytes)));
}

void RangeLikelihood::log_weights(const Update& update) const noexcept {
  const auto [los, with_p_heard] = update.options_;
  const RangeEpoch epoch{view_of(update.positions_), view_of(update.anchors_),
                         update.ranges_.data(), los.empty() ? nullptr : los.data(), with_p_heard};
  state_->chosen.log_weights(state_->view(), epoch, update.out_.data());
}

void RangeLikelihood::logpdf(const Ranges& ranges, std::span<double> out) const {
  evaluate(state_->view(), ranges, RangeQuantity::logpdf, out);
}

void RangeLikelihood::gradient(const Ranges& ranges, std::span<double> out) const {
  evaluate(state_->view(), ranges, RangeQuantity::gradient, out);
}

void RangeLikelihood::los_posterior(const Ranges& ranges, std::span<double> out) const {
  Ranges unclassified = ranges;
  unclassified.los = {};
  evaluate(state_->view(), unclassified, RangeQuantity::los_posterior, out);
}

void RangeLikelihood::p_heard(const Ranges& links, std::span<double> out) const {
  evaluate(state_->view(), unmeasured(links), RangeQuantity::p_heard, out);
}

void RangeLikelihood::moments(const Ranges& links, std::span<double> mean,
                              std::span<double> variance) const {
  check_size("variance", variance.size(), mean.size(), false);
  evaluate(state_->view(), unmeasured(links), RangeQuantity::reflected_share, mean);
  ReflectedErrors errors(*state_, links);
  const double noise = state_->view().noise;
  for (std::size_t i = 0; i < mean.size(); ++i) {
    const double share = mean[i];
    variance[i] = (1 - share) * noise * noise;
    if (!(share > 0)) continue;
    const ReflectedError& error = errors[i];
    mean[i] = share * error.mean();
    variance[i] += share * (error.variance() + (1 - share) * error.mean() * error.mean());
    if (i % 64 == 0) check_interrupt();
  }
}

void RangeLikelihood::fisher_information(const Ranges& links, std::span<double> out) const {
  evaluate(state_->view(), unmeasured(links), RangeQuantity::p_heard, out);  // which checks them
  const std::vector<double> nodes = state_->tables().errors.nodes();
  for (std::size_t i = 0; i < out.size(); ++i) {
    if (i % 256 == 0) check_interrupt();
    if (std::isnan(out[i])) continue;
    const double los = links.los.empty() ? kNan : at(links.los, i);
    out[i] = firstpath::fisher_information(state_->view(), nodes, link_at(links, i), los);
  }
}

void RangeLikelihood::sample(const Ranges& links, std::uint64_t seed, std::span<double> out) const {
  evaluate(state_->view(), unmeasured(links), RangeQuantity::reflected_share, out);
  ReflectedErrors errors(*state_, links);
  const LikelihoodSettings& settings = state_->tables().settings;
  for (std::size_t i = 0; i < out.size(); ++i) {
    if (i % 256 == 0) check_interrupt();
    const double share = out[i];
    if (std::isnan(share)) continue;
    RandomStream random(seed, i);
    out[i] = std::hypot(at(links.distance, i), at(links.height, i));
    if (random.uniform() < settings.outlier) {
      out[i] += settings.outlier_scale * std::tan(kPi * (random.uniform() - 0.5));
    } else if (random.uniform() < share) {
      out[i] += errors[i].draw(random);
    } else {
      out[i] += settings.noise_std * random.normal();
    }
  }
}

}  // namespace firstpath
