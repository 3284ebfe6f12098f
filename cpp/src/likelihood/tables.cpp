#include "likelihood/tables.hpp"

#include <cmath>
#include <stdexcept>

#include "numerics/constants.hpp"
#include "support/checks.hpp"

namespace firstpath {
namespace {

/// Below zero the inliers' density is at most the noise's, which falls faster than Cauchy's.
double least_inlier(const LikelihoodSettings& settings) {
  const double ratio = settings.noise_std / settings.outlier_scale;
  // Over the first 60 standard deviations, Cauchy's density falls by less than the last factor.
  const double odds = std::sqrt(kPi / 2) / (settings.outlier * ratio) * (1 + 3600 * ratio * ratio);
  return -settings.noise_std * std::sqrt(2 * std::log(1e13 * odds));
}

}  // namespace

std::size_t Tables::surface_count() const { return settings.max_path_length < kInf ? 3 : 2; }

void validate(const LikelihoodSettings& settings) {
  require_between("noise_std", settings.noise_std, 1e-6, 1e6, "m");
  require_distance("max_distance", settings.max_distance);
  if (settings.blocking != Blocking::correlated && settings.blocking != Blocking::independent) {
    throw std::invalid_argument(
        "blocking must be \"correlated\" or \"independent\", got \"none\": without blocking every "
        "range is direct, and its density is the noise's");
  }
  if (settings.max_path_length != kInf) {
    require_between("max_path_length", settings.max_path_length, 1e-3, 1e9, "m, or infinite");
  }
  if (!(settings.outlier >= 0 && settings.outlier < 1)) {
    refuse("outlier", "be at least 0 and below 1", settings.outlier);
  }
  require_between("outlier_scale", settings.outlier_scale, 1e-6, 1e9, "m");
}

IndexedTables::IndexedTables(Tables all)
    : tables_(std::move(all)), axes_(tables_.distances, tables_.slants, 1) {
  const LikelihoodSettings& settings = tables_.settings;
  const double outlier_peak = settings.outlier / (kPi * settings.outlier_scale);
  view_ = {.links = {axes_.view(), tables_.shares()},
           .convolved = tables_.surface(0),
           .convolved_noisier = tables_.surface(1),
           .truncation = tables_.surface_count() == 3 ? Surface(tables_.surface(2)) : Surface{},
           .errors = tables_.errors.view(),
           .noise = settings.noise_std,
           .log_normal_peak = -std::log(settings.noise_std * std::sqrt(2 * kPi)),
           .log_inlier = std::log1p(-settings.outlier),
           .outlier_peak = outlier_peak,
           .log_outlier_peak = std::log(outlier_peak),
           .inverse_outlier_scale = 1 / settings.outlier_scale,
           .least_inlier = least_inlier(settings),
           .max_path_length = settings.max_path_length,
           .open_below = settings.blocking == Blocking::correlated ? 0.0 : -1.0,
           .open_along_walls = tables_.open_along_walls,
           .wall_slant = tables_.wall_slant};
}

}  // namespace firstpath
