// A particle filter over a localizer.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "firstpath/localizer.hpp"

namespace firstpath {

struct TrackerSettings {
  double speed = 1.5;  ///< the receiver's usual one, in metres a second
  Clock clock = 0.0;
  std::size_t particles = 2000;
  std::uint64_t seed = 0;
};

/// It needs no starting position, and finds the receiver again when it is lost. A copy goes on as
/// the original does. One thread may use it at a time.
class Tracker {
 public:
  Tracker(Localizer localizer, const TrackerSettings& settings = {});

  /// The posterior after one more epoch; NaN until something has been heard. Times are in seconds,
  /// and must not run backwards. If this throws, the tracker is as it was.
  Fix update(double time, Measurements measured);

  /// The state, for a tracker with the same localizer and settings to go on from.
  std::string to_bytes() const;
  void restore(std::string_view bytes);

 private:
  struct Belief;
  Localizer localizer_;
  TrackerSettings settings_;
  std::shared_ptr<const Belief> belief_;
};

}  // namespace firstpath
