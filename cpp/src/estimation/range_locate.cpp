#include "estimation/range_locate.hpp"

#include <algorithm>
#include <cmath>

#include "estimation/search.hpp"
#include "numerics/constants.hpp"
#include "support/interrupt.hpp"

namespace firstpath {
namespace {

/// One epoch, in a frame whose origin is near the anchors.
class RangeEvidence final : public Evidence {
 public:
  struct Anchor {
    double x, y, height;
  };

  RangeEvidence(const RangeLikelihood& likelihood, std::vector<Anchor> anchors,
                std::span<const double> ranges, Update::Options options)
      : likelihood_(likelihood), anchors_(std::move(anchors)), ranges_(ranges), options_(options) {}

  void log_likelihoods(std::span<const State> states, std::span<double> out,
                       std::span<double> clocks) const override {
    std::ranges::fill(clocks, 0);
    const Points anchors{&anchors_.data()->x, anchors_.size(), 3};
    likelihood_.log_weights(Update(positions_of(states), anchors, ranges_, out, options_));
  }

  // Each range is likeliest where the cell comes closest to its circle.
  void log_bounds(std::span<const State> centres, CellSize half,
                  std::span<double> out) const override {
    log_likelihoods(centres, out, {});
    const std::size_t n = centres.size();
    const double radius = std::sqrt(2.0) * half.plan;
    std::vector<double> distance(n), direction(n), closest(n), own(n), best(n);
    for (std::size_t k = 0; k < anchors_.size(); ++k) {
      const auto [x, y, height] = anchors_[k];
      for (std::size_t i = 0; i < n; ++i) {
        distance[i] = std::hypot(centres[i].x - x, centres[i].y - y);
        direction[i] = std::atan2(centres[i].y - y, centres[i].x - x);
        const double error = ranges_[k] - std::hypot(distance[i], height);
        closest[i] = ranges_[k] - std::clamp(error, -radius, radius);
      }
      Ranges links = link(k, distance, direction);
      likelihood_.logpdf(links, own);
      links.measured = closest;
      likelihood_.logpdf(links, best);
      for (std::size_t i = 0; i < n; ++i) out[i] += std::max(0.0, best[i] - own[i]);
      check_interrupt();
    }
  }

  int unexplained(const State& at, const LikelihoodSettings& settings) const {
    int count = 0;
    for (std::size_t k = 0; k < anchors_.size(); ++k) {
      const auto [x, y, height] = anchors_[k];
      const double distance = std::hypot(at.x - x, at.y - y);
      const double direction = std::atan2(at.y - y, at.x - x);
      double log_density;
      likelihood_.logpdf(link(k, {&distance, 1}, {&direction, 1}), {&log_density, 1});
      const double scale = settings.outlier_scale,
                   error = ranges_[k] - std::hypot(distance, height);
      const double log_outlier =
          std::log(settings.outlier * scale / kPi) - 2 * std::log(std::hypot(scale, error));
      count += log_outlier > log_density - std::log(2.0);
    }
    return count;
  }

 private:
  Ranges link(std::size_t k, std::span<const double> distance,
              std::span<const double> direction) const {
    return {ranges_.subspan(k, 1),
            distance,
            direction,
            {&anchors_[k].height, 1},
            options_.los.empty() ? options_.los : options_.los.subspan(k, 1)};
  }

  const RangeLikelihood& likelihood_;
  std::vector<Anchor> anchors_;
  std::span<const double> ranges_;
  Update::Options options_;
};

}  // namespace

Fix locate(const RangeLikelihood& likelihood, Points anchors, std::span<const double> ranges,
           Update::Options options) {
  const Update checked({nullptr, 0, 2}, anchors, ranges, {}, options);
  const LikelihoodSettings& settings = likelihood.settings();
  if (ranges.empty()) return {};
  std::vector<RangeEvidence::Anchor> local;
  Bounds box = {kInf, kInf, -kInf, -kInf};
  for (std::size_t k = 0; k < anchors.size; ++k) {
    const auto [x, y, height] = local.emplace_back(RangeEvidence::Anchor{
        anchors.at(k, 0), anchors.at(k, 1), anchors.dimensions == 3 ? anchors.at(k, 2) : 0});
    const double radius = std::clamp(ranges[k], 0.0, 1e9) + 8 * settings.noise_std;
    box = {std::min(box.xmin, x - radius), std::min(box.ymin, y - radius),
           std::max(box.xmax, x + radius), std::max(box.ymax, y + radius)};
  }
  const Point middle = {(box.xmin + box.xmax) / 2, (box.ymin + box.ymax) / 2};
  const double half =
      std::max({box.xmax - box.xmin, box.ymax - box.ymin, 16 * settings.noise_std}) / 2;
  for (auto& anchor : local) anchor.x -= middle.x, anchor.y -= middle.y;

  const RangeEvidence evidence(likelihood, std::move(local), ranges, options);
  const double resolution = std::max(settings.noise_std / 4, 1e-14 * half);
  const Posterior posterior(evidence, {.lattice = {.origin = {}, .cell = half / 8},
                                       .box = {-half, -half, half, half},
                                       .support = {},
                                       .resolution = resolution,
                                       .tolerance = 2e-5,
                                       .budget = 500'000});
  const State mode = posterior.mode(1e-5);
  Fix fix = posterior.moments();
  fix.z = fix.z_std = kNan;
  fix.mean = middle + fix.mean;
  fix.mode = middle + Point{mode.x, mode.y};
  fix.unexplained = evidence.unexplained(mode, settings);
  return fix;
}

}  // namespace firstpath
