#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "firstpath/arrival.hpp"
#include "firstpath/distribution.hpp"
#include "firstpath/model.hpp"

namespace firstpath {

/// In metres a second.
inline constexpr double kSpeedOfLight = 299'792'458;

/// The first reflection on a link in a random city. It is immutable, cheap to copy and safe to
/// share between threads; what it needs is built on first use. Bad arguments throw
/// std::invalid_argument.
class Link {
 public:
  Link(const ModelMixture& city, const LinkSettings& settings);

  /// Distributions given that a reflection arrives, in metres, seconds and radians.
  Distribution bias() const;
  Distribution path_length() const;
  Distribution toa() const;
  Distribution aoa() const;
  Distribution aoa_given(double path_length) const;

  /// The mean number of visible reflections between two path lengths; it may be infinite.
  double expected_reflections(double shortest, double longest) const;
  double p_reflection() const;
  /// The chance of a line of sight, whatever `los` is.
  double p_los() const;
  /// The chance that both legs of a path by way of each point are clear.
  void visibility(std::span<const Point> points, std::span<double> out) const;

  /// Joint draws given a reflection. With `Los::any`, `los` is drawn apart, with `p_los`.
  void sample(std::uint64_t seed, std::span<Arrival> out) const;

 private:
  struct State;
  std::shared_ptr<const State> state_;
};

}  // namespace firstpath
