// Positions from the ranges and angles of fixed anchors, among buildings.
#pragma once

#include <cstdint>
#include <filesystem>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "firstpath/fix.hpp"
#include "firstpath/likelihood.hpp"
#include "firstpath/model.hpp"
#include "firstpath/paths.hpp"
#include "firstpath/scene.hpp"

namespace firstpath {

struct Anchor {
  double x, y, z = 0;  ///< in metres, like all lengths
  double noise_std;
  double offset = 0;  ///< what it adds to its ranges
  double angle_std =
      std::numeric_limits<double>::quiet_NaN();  ///< radians; NaN if it has no angles
  double penetration_bias = 1;  ///< how late its direct path is, on average, through walls
  std::size_t model = 0;        ///< which of the settings' models is its own
  /// A deviation of its ranges that repeats, so that it does not average out. It only widens fixes.
  double offset_error = 0;
  /// For a radio that passes through walls; NaN for one that does not. A line of sight of length d
  /// through s metres of the scene's solids is then clear with chance
  /// exp(-d / sight_distance - wall_opacity min(s, 3)). If it is not, the direct path is late by
  /// penetration_bias + penetration_slope d + wall_bias s on average.
  double sight_distance = std::numeric_limits<double>::quiet_NaN(), penetration_slope = 0;
};

/// What one deviation of an error in the calibration adds to an anchor's offset, to the scale of
/// its ranges, and to its place.
struct CalibrationError {
  double offset, scale, x, y;
};

/// Where angles are measured: the bearing that the signal comes from, or the one it leaves in.
enum class AnglesAt { receiver, anchor };

/// It needs a scene, or a model, or both.
struct LocalizerSettings {
  std::optional<Scene> scene{};
  /// With a scene they are the background, which by default matches its buildings.
  std::vector<ModelMixture> models{};
  double z = 0;                    ///< the receiver's height
  std::optional<Bounds> bounds{};  ///< where it can be; by default wherever an anchor reaches
  double reach = 300;              ///< the farthest that an anchor is heard, horizontally
  double map_error = 0.5;          ///< how far off a wall may be, as a deviation
  int bounces = 3;                 ///< the most reflections and corners on a path
  AnglesAt angles_at = AnglesAt::receiver;
  double penetration = 0;  ///< the share of blocked direct paths that arrive all the same
  /// A deviation of position that no number of ranges averages out. It only widens each fix.
  double shared_error = 0;
  /// With this, the receiver's height is unknown, and lies between `z` and it.
  std::optional<double> highest_z{};
  double range_scale = 1;  ///< what the radios multiply every length by
  /// The share of ranges that no path of the map explains; by default, that of a good map.
  std::optional<double> clutter{};
  Point map_shift{};        ///< what must be added to the map to fit the anchors
  double frequency = 30e9;  ///< in hertz
  /// How much weaker than a direct path of length `reach` a path may be, and still be heard.
  double margin_db = 24;
  double wall_bias = 0, wall_opacity = 0;  ///< of a metre of solid: see Anchor::sight_distance
  /// Independent errors of the calibration, one after another, each with a value for every anchor.
  /// They only widen fixes.
  std::vector<CalibrationError> calibration_errors{};
};

/// One epoch: a value for each anchor, NaN where there is none. `angles` and `los` may be empty.
struct Measurements {
  std::span<const double> ranges{};
  std::span<const double> angles{};
  std::span<const double> los{};  ///< 1 if known to be direct, 0 if known not to be
  /// With this, the values are for these anchors alone, which must ascend.
  std::optional<std::span<const std::size_t>> anchors{};
};

/// What a receiver adds to every range, in metres. Without a value it is unknown in each epoch.
using Clock = std::optional<double>;
inline constexpr Clock kUnknownClock = std::nullopt;

class Site;

/// It is immutable, cheap to copy and safe to share between threads. Bad arguments throw
/// std::invalid_argument.
class Localizer {
 public:
  /// The arguments of one filter update. It checks them, so that the update itself cannot fail, and
  /// allocates nothing unless it throws. It refers to the arrays, which must outlive it.
  class Update {
   public:
    /// `clock` has a value for each position, or one for all, or none for zero.
    Update(const Localizer& localizer, Points positions, Measurements measured,
           std::span<double> out, std::span<const double> clock = {})
        : Update(localizer, positions, measured, out, clock, 1) {}

   private:
    friend class Localizer;
    Update(const Localizer& localizer, Points positions, Measurements measured,
           std::span<double> out, std::span<const double> clock, std::size_t width);

    std::size_t anchor_count_;
    Points positions_;
    Measurements measured_;
    std::span<double> out_;
    std::span<const double> clock_;
  };

  /// The same for `gradient`. Its `out` has a row for each position, of as many coordinates.
  class GradientUpdate {
   public:
    GradientUpdate(const Localizer& localizer, Points positions, Measurements measured,
                   std::span<double> out, std::span<const double> clock = {});

   private:
    friend class Localizer;
    Update update_;
  };

  /// Does all the work, on up to `workers` threads (0: all that the process may use).
  Localizer(std::vector<Anchor> anchors, LocalizerSettings settings, unsigned workers = 0);
  /// The same, but it shares every table of `other` that still fits. So a change of noise or of
  /// offsets, or fewer anchors, does not trace the map again.
  Localizer(const Localizer& other, std::vector<Anchor> anchors, LocalizerSettings settings,
            unsigned workers = 0);
  /// For the library's own use.
  explicit Localizer(std::shared_ptr<const Site> site) : site_(std::move(site)) {}
  const Site& site() const { return *site_; }

  std::span<const Anchor> anchors() const;
  const LocalizerSettings& settings() const;

  /// The log-likelihood at each position; -inf for one that is not finite. It takes no lock and
  /// allocates nothing. An update that was checked for another number of anchors gives NaN.
  void log_weights(const Update& update) const noexcept;

  /// The derivative of `log_weights` by each position, with the same promises; NaN for one that is
  /// not finite. A map's weights are constant within each of its cells, and their steps do not
  /// count.
  void gradient(const GradientUpdate& update) const noexcept;

  /// One epoch's posterior, by a global search that needs no starting guess.
  Fix locate(Measurements measured, Clock clock = 0.0) const;

  /// What may arrive first at a position. Without a map's paths, only the direct one is listed.
  Paths paths(Point3 position, std::size_t anchor) const;

  /// Ranges from the density itself: for each position one for each anchor, NaN if not heard.
  void sample(Points positions, std::uint64_t seed, std::span<double> out) const;

 private:
  void weigh(const Update& update, bool is_gradient) const noexcept;

  std::shared_ptr<const Site> site_;
};

/// Writes the file whole or not at all. Throws std::runtime_error if that fails.
void save_localizer(const Localizer& localizer, const std::filesystem::path& path);
/// Throws std::runtime_error if the file cannot be read, and std::invalid_argument if it is no
/// localizer's, is damaged, or is of a later format.
Localizer load_localizer(const std::filesystem::path& path);

}  // namespace firstpath
