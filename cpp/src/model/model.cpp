#include "firstpath/model.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

#include "numerics/constants.hpp"
#include "support/checks.hpp"

namespace firstpath {
namespace {

using List = BooleanModel::List;

constexpr std::size_t kMaxWidths = 1000, kMaxOrientations = 180, kMaxModels = 100;
constexpr double kMaxCoveredArea = 20;

/// Probabilities for the `count` entries of the list `of`.
List normalised(const std::string& name, const std::optional<List>& given, std::size_t count,
                const std::string& of) {
  if (count == 0) throw std::invalid_argument(of + " must not be empty, got no values");
  List weights = given.value_or(List(count, 1.0));
  if (weights.size() != count) {
    refuse(name, "have one entry for each of the " + std::to_string(count) + " " + of,
           static_cast<double>(weights.size()));
  }
  for (double weight : weights) {
    if (!(weight >= 0 && weight < kInf)) refuse(name, "be finite and not negative", weight);
  }
  const double largest = *std::max_element(weights.begin(), weights.end());
  if (largest == 0) refuse(name, "have a positive sum", 0);
  double sum = 0;
  for (double& weight : weights) sum += weight /= largest;
  for (double& weight : weights) weight /= sum;
  return weights;
}

/// Ascending values of positive weight, with those closer than `resolution` merged.
std::vector<Weighted> distinct(const List& values, const List& weights, double resolution) {
  std::vector<Weighted> all, merged;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (weights[i] > 0) all.push_back({values[i], weights[i]});
  }
  std::stable_sort(all.begin(), all.end(), [](auto a, auto b) { return a.value < b.value; });
  for (const Weighted& entry : all) {
    if (!merged.empty() && entry.value - merged.back().value <= resolution) {
      merged.back().weight += entry.weight;
    } else {
      merged.push_back(entry);
    }
  }
  return merged;
}

std::vector<Weighted> checked_orientations(List degrees, const std::optional<List>& weights) {
  for (double& angle : degrees) {
    require_finite("orientations_deg", angle);
    angle = std::remainder(angle, 90.0);  // exact, unlike a reduction in radians
    angle = (angle == -45 ? 45 : angle) * (kPi / 180);
  }
  auto orientations = distinct(
      degrees, normalised("orientation_weights", weights, degrees.size(), "orientations_deg"),
      1e-14);
  if (orientations.size() > kMaxOrientations) {
    refuse("orientations_deg",
           "have at most 180 distinct values (None gives continuous uniform orientations)",
           static_cast<double>(orientations.size()));
  }
  return orientations;
}

}  // namespace

BooleanModel::BooleanModel(double density_per_km2, const List& widths,
                           const std::optional<List>& orientations_deg,
                           const std::optional<List>& width_weights,
                           const std::optional<List>& orientation_weights)
    : density_(density_per_km2 / 1e6) {
  const bool looks_per_m2 = density_per_km2 > 0 && density_per_km2 < 1e-3;
  require_between("density_per_km2", density_per_km2, 1e-3, 1e7,
                  looks_per_m2 ? "per km² (multiply a density per m² by 1e6)" : "per km²");

  for (double width : widths) require_width("widths", width);
  widths_ =
      distinct(widths, normalised("width_weights", width_weights, widths.size(), "widths"), 0);
  if (widths_.size() > kMaxWidths) {
    refuse("widths", "have at most 1000 distinct values", static_cast<double>(widths_.size()));
  }
  for (auto [width, weight] : widths_) {
    mean_width_ += weight * width;
    mean_square_width_ += weight * width * width;
  }
  if (density_ * mean_square_width_ > kMaxCoveredArea * (1 + 1e-12)) {
    throw std::invalid_argument(
        "the covered area, density times mean squared width, must be at most 20, got " +
        to_text(density_ * mean_square_width_) + ": density_per_km2=" + to_text(density_per_km2) +
        " is probably in the wrong unit (it counts buildings per km², and widths are in m)");
  }

  if (orientations_deg) {
    orientations_ = checked_orientations(*orientations_deg, orientation_weights);
  } else if (orientation_weights) {
    throw std::invalid_argument("orientation_weights must come with orientations_deg, got None");
  }
}

ModelMixture::ModelMixture(const std::vector<BooleanModel>& models, const List& weights) {
  if (models.size() > kMaxModels) {
    refuse("models", "have at most 100 entries", static_cast<double>(models.size()));
  }
  const List shares = normalised("weights", weights, models.size(), "models");
  for (std::size_t i = 0; i < models.size(); ++i) {
    if (shares[i] > 0) components_.push_back({models[i], shares[i]});
  }
}

void validate(const LinkSettings& link) {
  require_distance("distance", link.distance);
  require_finite("direction", link.direction);
  if (!(link.max_path_length > link.distance)) {
    refuse("max_path_length", "exceed the distance of " + to_text(link.distance) + " m",
           link.max_path_length);
  }
  if (link.los != Los::any && link.blocking != Blocking::correlated) {
    throw std::invalid_argument(std::string("los=\"") +
                                (link.los == Los::clear ? "clear" : "blocked") +
                                "\" needs blocking=\"correlated\", got \"" +
                                (link.blocking == Blocking::none ? "none" : "independent") + "\"");
  }
}

}  // namespace firstpath
