// The density of a measured range in a city: line of sight, reflection, noise and outliers.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "firstpath/model.hpp"

namespace firstpath {

struct LikelihoodSettings {
  double noise_std;            ///< in metres, like all lengths
  double max_distance = 1000;  ///< up to which the stated accuracy holds
  Blocking blocking = Blocking::correlated;
  double max_path_length = std::numeric_limits<double>::infinity();
  double outlier = 1e-3;       ///< the probability of a Cauchy error
  double outlier_scale = 100;  ///< and its half width
};

/// Links and their ranges. Each span has a value for every link, or one for all. NaN gives NaN.
struct Ranges {
  std::span<const double> measured{};
  std::span<const double> distance{};   ///< horizontal
  std::span<const double> direction{};  ///< if empty, the mean over all directions
  std::span<const double> height{};     ///< the ends' difference; if empty, zero
  std::span<const double> los{};        ///< 1 if known to be direct, 0 if reflected, NaN if unknown
};

/// A view of points with 2 or 3 coordinates. A missing third is zero.
struct Points {
  const double* data;
  std::size_t size;
  int dimensions;
  /// In doubles, from one point to the next and from one coordinate to the next.
  std::ptrdiff_t stride = dimensions, coordinate_stride = 1;

  double at(std::size_t point, int coordinate) const {
    return data[static_cast<std::ptrdiff_t>(point) * stride + coordinate * coordinate_stride];
  }
};

/// The arguments of one filter update. It checks them, so that the update itself cannot fail, and
/// allocates nothing unless it throws. It refers to the arrays, which must outlive it.
class Update {
 public:
  struct Options {
    std::span<const double> los{};  ///< for each anchor, as in `Ranges`
    bool with_p_heard = false;      ///< count it as evidence that each anchor was heard
  };

  /// A range is NaN if its anchor was not heard. `out` gets a log-weight for each position.
  Update(Points positions, Points anchors, std::span<const double> ranges, std::span<double> out,
         Options options);
  Update(Points positions, Points anchors, std::span<const double> ranges, std::span<double> out)
      : Update(positions, anchors, ranges, out, Options{}) {}

 private:
  friend class RangeLikelihood;
  Points positions_, anchors_;
  std::span<const double> ranges_;
  std::span<double> out_;
  Options options_;
};

/// It is immutable, cheap to copy and safe to share between threads. The constructor does all the
/// work, on every core. Bad arguments throw std::invalid_argument.
class RangeLikelihood {
 public:
  RangeLikelihood(const ModelMixture& city, const LikelihoodSettings& settings);

  const LikelihoodSettings& settings() const;

  /// The sum of `logpdf` over the anchors heard; -inf for a position that is not finite. It takes
  /// no lock and allocates nothing.
  void log_weights(const Update& update) const noexcept;

  void logpdf(const Ranges& ranges, std::span<double> out) const;
  /// The derivative of `logpdf` by the distance.
  void gradient(const Ranges& ranges, std::span<double> out) const;
  void los_posterior(const Ranges& ranges, std::span<double> out) const;

  // These need no `measured`.
  void p_heard(const Ranges& links, std::span<double> out) const;
  /// Of the range error, outliers aside.
  void moments(const Ranges& links, std::span<double> mean, std::span<double> variance) const;
  /// About the distance, from one range, per square metre: the mean of `gradient` squared.
  void fisher_information(const Ranges& links, std::span<double> out) const;
  /// Measured ranges, outliers included.
  void sample(const Ranges& links, std::uint64_t seed, std::span<double> out) const;

  /// The tables, to hand to another process that runs the same version. `from_bytes` throws
  /// std::invalid_argument for anything else.
  std::string to_bytes() const;
  static RangeLikelihood from_bytes(std::string_view bytes);

 private:
  struct State;
  explicit RangeLikelihood(std::shared_ptr<const State> state) : state_(std::move(state)) {}
  std::shared_ptr<const State> state_;
};

}  // namespace firstpath
