#pragma once

#include <memory>
#include <vector>

#include "analytic/distributions/first_arrival.hpp"
#include "analytic/intensity/intensity.hpp"

namespace firstpath {

/// The visible reflections of a link: an intensity for each model that can meet the link's
/// conditions, and the law of the first arrival, whose source i is intensity i.
struct VisibleReflections {
  VisibleReflections(const ModelMixture& city, const LinkSettings& link,
                     std::optional<Sketch> sketch = {});
  VisibleReflections(const VisibleReflections&) = delete;  // `bias` refers to `intensities`

  const LinkSettings& link() const { return intensities.front().link(); }
  /// The relative error allowed in an angle's density.
  double angle_tolerance() const;

  std::vector<Intensity> intensities;
  std::unique_ptr<const FirstArrival> bias;
};

}  // namespace firstpath
