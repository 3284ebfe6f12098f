#include "firstpath/localizer.hpp"

#include <algorithm>
#include <array>

#include "estimation/locate.hpp"
#include "likelihood/measurements.hpp"
#include "support/checks.hpp"

namespace firstpath {

Localizer::Update::Update(const Localizer& localizer, Points positions, Measurements measured,
                          std::span<double> out, std::span<const double> clock, std::size_t width)
    : anchor_count_(localizer.anchors().size()),
      positions_(positions),
      measured_(measured),
      out_(out),
      clock_(clock) {
  check_points("positions", positions);
  check_size("out", out.size(), positions.size * width, false);
  if (!clock.empty()) check_size("clock", clock.size(), positions.size, true);
  if (clock.size() == 1 && positions.size != 1) require_finite("clock", clock[0]);
  localizer.site().check(measured);
}

Localizer::GradientUpdate::GradientUpdate(const Localizer& localizer, Points positions,
                                          Measurements measured, std::span<double> out,
                                          std::span<const double> clock)
    : update_(localizer, positions, measured, out, clock, positions.dimensions) {}

Localizer::Localizer(std::vector<Anchor> anchors, LocalizerSettings settings, unsigned workers)
    : site_(std::make_shared<const Site>(SitePlan(std::move(anchors), std::move(settings)),
                                         SiteTables{}, workers)) {}

Localizer::Localizer(const Localizer& other, std::vector<Anchor> anchors,
                     LocalizerSettings settings, unsigned workers)
    : site_(std::make_shared<const Site>(SitePlan(std::move(anchors), std::move(settings)),
                                         SiteTables{.other = &other.site()}, workers)) {}

std::span<const Anchor> Localizer::anchors() const { return site_->plan().anchors; }

const LocalizerSettings& Localizer::settings() const { return site_->settings(); }

void Localizer::log_weights(const Update& update) const noexcept { weigh(update, false); }

void Localizer::gradient(const GradientUpdate& update) const noexcept {
  weigh(update.update_, true);
}

void Localizer::weigh(const Update& update, bool is_gradient) const noexcept {
  if (update.anchor_count_ != anchors().size()) {
    return std::fill(update.out_.begin(), update.out_.end(), kNan);
  }
  static constexpr double kNoClock = 0;
  const Particles particles{view_of(update.positions_), site_->plan().middle_z(),
                            update.clock_.empty() ? &kNoClock : update.clock_.data(),
                            update.clock_.size() > 1};
  std::array<Heard, 64> heard;
  const auto kernel = is_gradient ? site_->kernel().gradient : site_->kernel().log_weights;
  Weighing weighing;
  for (std::size_t next = 0; !weighing.adds || next < update.measured_.ranges.size();
       weighing.adds = true) {
    const std::size_t count = site_->gather(update.measured_, next, heard);
    kernel(heard.data(), count, particles, weighing, update.out_.data());
  }
}

Fix Localizer::locate(Measurements measured, Clock clock) const {
  return firstpath::locate(Epoch(*site_, measured, clock));
}

}  // namespace firstpath
