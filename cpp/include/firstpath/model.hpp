// Cities as random squares, and the settings of a link among them.
//
// Constructors and `validate` throw std::invalid_argument, naming the argument, rule and value.
#pragma once

#include <limits>
#include <optional>
#include <span>
#include <vector>

namespace firstpath {

/// One value of a discrete distribution, with its probability.
struct Weighted {
  double value, weight;
};

/// Squares whose centres are a Poisson process, with independent widths and orientations.
class BooleanModel {
 public:
  using List = std::vector<double>;

  /// No orientations means continuous uniform ones; no weights means equal ones.
  BooleanModel(double density_per_km2, const List& widths,
               const std::optional<List>& orientations_deg = std::nullopt,
               const std::optional<List>& width_weights = std::nullopt,
               const std::optional<List>& orientation_weights = std::nullopt);

  /// Squares per square metre.
  double density() const { return density_; }
  /// Distinct and ascending, in metres, with positive weights that sum to one.
  std::span<const Weighted> widths() const { return widths_; }
  /// Likewise, in radians within [-pi/4, pi/4]; empty if they are uniform.
  std::span<const Weighted> orientations() const { return orientations_; }
  bool is_isotropic() const { return orientations_.empty(); }
  double mean_width() const { return mean_width_; }
  double mean_square_width() const { return mean_square_width_; }

 private:
  double density_, mean_width_ = 0, mean_square_width_ = 0;
  std::vector<Weighted> widths_, orientations_;
};

/// A city that is one of several models, each with a probability.
class ModelMixture {
 public:
  struct Component {
    BooleanModel model;
    double weight;
  };

  ModelMixture(const std::vector<BooleanModel>& models, const std::vector<double>& weights);
  /// A model is a mixture of one.
  ModelMixture(const BooleanModel& model) : components_{{model, 1.0}} {}

  /// The models of positive weight; the weights sum to one.
  std::span<const Component> components() const { return components_; }

 private:
  std::vector<Component> components_;
};

enum class Blocking {
  none,         ///< nothing is ever blocked
  independent,  ///< each leg of each path meets its own buildings
  correlated,   ///< all paths meet the same buildings, and both ends are outdoors
};

/// What is given about the line of sight. All but `any` need correlated blocking.
enum class Los { any, blocked, clear };

/// The base is at -distance/2 and the mobile at +distance/2 along `direction`.
struct LinkSettings {
  double distance;
  double direction = 0;
  Blocking blocking = Blocking::independent;
  Los los = Los::any;
  double max_path_length = std::numeric_limits<double>::infinity();
};

void validate(const LinkSettings& link);

}  // namespace firstpath
