// Simpler models to compare with.
#pragma once

#include "firstpath/distribution.hpp"

namespace firstpath {

/// The first arrival under a constant hazard of twice each model's walls per metre.
Distribution asymptotic_exponential(const ModelMixture& city);

/// The distribution whose natural logarithm is normal.
Distribution lognormal(double mu, double sigma);

/// The bearing from the mobile to one scatterer, uniform in the ellipse of the longest path.
Distribution elliptical_aoa(double distance, double max_path_length, double direction);

}  // namespace firstpath
