// A moving receiver's track: epoch by epoch, or of a whole log.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "firstpath/localizer.hpp"

namespace firstpath {

struct TrackerSettings {
  double speed = 1.5;  ///< a first guess of the receiver's usual one, in metres a second
  Clock clock = 0.0;
  std::size_t particles = 2000;  ///< about how many places an update weighs
  std::uint64_t seed = 0;
  /// Where the receiver is at the first call. Without a covariance, that is to within a metre.
  std::optional<Fix> start{};
  /// The most places that an update weighs in search of a receiver that was carried off.
  std::optional<std::size_t> search{};
  /// The white noise of the motion, in m/s^1.5. Without a value it is learnt.
  std::optional<double> acceleration{};
  /// The seconds for which an anchor's error repeats. Without a value it is learnt.
  std::optional<double> error_memory{};
};

/// Since the reading before: the metres forward, and the radians counter-clockwise.
struct Odometry {
  double time, distance, turn;
};

class Filter;

/// It needs no starting position, and finds the receiver again when it is lost. Times are in
/// seconds, and must not run backwards from one call to the next. If a call throws, the tracker is
/// as it was. A copy goes on as the original does. One thread may use it at a time.
class Tracker {
 public:
  Tracker(Localizer localizer, const TrackerSettings& settings = {});
  Tracker(const Tracker& other);
  Tracker(Tracker&& other) noexcept;
  Tracker& operator=(const Tracker& other);
  Tracker& operator=(Tracker&& other) noexcept;
  ~Tracker();

  /// The posterior after one more epoch; NaN until something has been heard. Its work is bounded,
  /// and it allocates nothing.
  Fix update(double time, Measurements measured);
  /// The same with a time for each range. The fix is for the mean time of those that were heard.
  Fix update_each(std::span<const double> times, Measurements measured);
  /// Odometry since the last call. The first call only sets its clock. It allocates nothing.
  void move(double time, double distance, double turn);

  /// The fix that an epoch with nothing heard would give.
  Fix predict(double time) const;
  /// Equally likely draws from the posterior of the last update; none until something is heard.
  std::vector<Point3> particles() const;

  /// The state, for a tracker with the same localizer and settings to go on from.
  std::string to_bytes() const;
  void restore(std::string_view bytes);

 private:
  std::unique_ptr<Filter> filter_;
};

/// A log. Each table has a row for each epoch, with a value for each anchor, as in `Measurements`.
struct Recording {
  std::span<const double> times{};  ///< one for each epoch, or a table
  std::span<const double> ranges{}, angles{}, los{};
  std::span<const Odometry> odometry{};
};

struct TrackOptions {
  bool smooth = false;  ///< every fix uses the later epochs too
  /// Is told often how many epochs have been filtered. To stop the work, it throws.
  std::function<void(std::size_t)> progress{};
};

/// A fix for each epoch, at the mean time of its ranges.
std::vector<Fix> track(const Localizer& localizer, const Recording& recording,
                       const TrackerSettings& settings = {}, const TrackOptions& options = {});

}  // namespace firstpath
