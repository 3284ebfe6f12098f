// What each anchor measured last, and how much of its error it will repeat.
#pragma once

#include <span>
#include <vector>

#include "estimation/gaussian.hpp"
#include "measurement/site.hpp"
#include "support/bytes.hpp"

namespace firstpath {

/// Its work follows the anchors that are heard, and once it is made it allocates nothing.
class Recent {
 public:
  static constexpr std::size_t kMostListed = 32;

  Recent(const Site& site, std::optional<double> error_memory);

  /// What measurements at this time count for, from 0 to 1. It goes by how long ago each of their
  /// anchors was heard, and so not by how ranges are grouped.
  double tempering(double time, std::span<const Heard> heard) const;
  /// The receiver seems to have been at `place`, with this clock.
  void add(double time, std::span<const Heard> heard, const Vector<3>& place, double clock);
  /// The last measurement of each anchor since then, the latest first, until the next call.
  std::span<const Heard> since(double time);
  /// Widens a track's fix by the errors of the paths that were heard since then. They are the same
  /// from one epoch to the next, so they do not average out as the filter takes them to.
  void add_path_errors(Fix& fix, double time, bool seeks_clock) const;

  void write(ByteWriter& out) const;
  void read(ByteReader& in);

 private:
  struct Last {
    double time = -kInf, range = kNan;
    float cos = 0, sin = 0, los = 0;
    float residual = float(kNan);  // in deviations of the noise
    struct {
      float x = 0, y = 0, z = 0, variance = float(kNan);
    } path{};  // a LikelyPath, if it has one
  };
  /// Fading means over pairs of an anchor's successive residuals.
  struct Pairs {
    double count = 0, mean = 0, square = 0, product = 0;
  };

  std::size_t index_of(const Heard& heard) const { return heard.anchor - site_->views().data(); }
  double error_memory() const;

  const Site* site_;
  std::optional<double> given_memory_;
  std::vector<Last> last_;  // by anchor
  Pairs pairs_;
  std::array<std::uint32_t, kMostListed> latest_{};
  std::uint32_t listed_ = 0;
  std::array<Heard, kMostListed> heard_{};
};

}  // namespace firstpath
