// A whole log, through the filter and perhaps the smoother.
#include "estimation/smoother.hpp"
#include "estimation/tracker_checks.hpp"
#include "support/checks.hpp"
#include "support/interrupt.hpp"

namespace firstpath {
namespace {

constexpr std::size_t kEpochsAReport = 128;

/// A recording, checked, by epoch.
class Epochs {
 public:
  Epochs(const Site& site, const Recording& log) : log_(log), width_(site.views().size()) {
    check_size("ranges", log.ranges.size(), size() * width_, false);
    if (log.times.size() != size()) check_size("times", log.times.size(), log.ranges.size(), false);
    if (!log.angles.empty()) check_size("angles", log.angles.size(), log.ranges.size(), false);
    if (!log.los.empty()) check_size("los", log.los.size(), log.ranges.size(), false);
    double last = -kInf;
    for (std::size_t i = 0; i < size(); ++i) {
      site.check(measured(i));
      if (const double own = time(i); !std::isnan(own))
        require_forward("times", own, last), last = own;
    }
    last = -kInf;
    for (const Odometry& reading : log.odometry) {
      require_forward("odometry's times", reading.time, last), check(reading);
      last = reading.time;
    }
  }

  std::size_t size() const { return log_.ranges.size() / width_; }
  Measurements measured(std::size_t i) const {
    return {row(log_.ranges, i), row(log_.angles, i), row(log_.los, i)};
  }
  std::span<const double> times(std::size_t i) const { return row(log_.times, i); }
  double time(std::size_t i) const { return mean_time(times(i), measured(i)); }

 private:
  std::span<const double> row(std::span<const double> table, std::size_t i) const {
    return table.subspan(i * (table.size() / size()), table.size() / size());
  }

  const Recording& log_;
  std::size_t width_;
};

/// Feeds the filter its odometry, and the smoother the filter's steps.
class Feeder final : public Filter::Observer {
 public:
  Feeder(Filter& filter, std::span<const Odometry> odometry, Smoother* smoother)
      : belief_(filter.belief()), odometry_(odometry), smoother_(smoother) {}

  // A smoother may look ahead, to the reading that covers the step.
  void before_step(double time) override {
    while (!odometry_.empty() && (odometry_[0].time <= time || (smoother_ && fed_ < time))) {
      belief_.odometer.add(odometry_[0]);
      fed_ = odometry_[0].time, odometry_ = odometry_.subspan(1);
    }
  }
  void after_step(const Step& step, const Epoch& epoch, const Mixture& mixture) override {
    if (smoother_) smoother_->add_step(step, epoch, mixture);
  }

 private:
  Belief& belief_;
  std::span<const Odometry> odometry_;
  Smoother* smoother_;
  double fed_ = -kInf;
};

}  // namespace

std::vector<Fix> track(const Localizer& localizer, const Recording& recording,
                       const TrackerSettings& settings, const TrackOptions& options) {
  Filter filter(localizer, settings);
  const Epochs epochs(localizer.site(), recording);
  std::vector<Fix> fixes(epochs.size());
  std::optional<Smoother> smoother;
  if (options.smooth) smoother.emplace(filter, fixes);
  Feeder feeder(filter, recording.odometry, smoother ? &*smoother : nullptr);

  std::size_t done = 0;
  const auto report = [&] {
    check_interrupt();
    if (options.progress) options.progress(done);
  };
  while (done < epochs.size()) {
    const std::size_t i = done++;
    if (const double time = epochs.time(i); !std::isnan(time)) {
      fixes[i] = filter.update(epochs.times(i), epochs.measured(i), &feeder);
      if (smoother) smoother->end_epoch(i, time);
    }
    if (smoother && smoother->is_full()) smoother->flush(false, report);
    done % kEpochsAReport == 0 ? report() : check_interrupt();
  }
  if (smoother) smoother->flush(true, report);
  report();
  return fixes;
}

}  // namespace firstpath
