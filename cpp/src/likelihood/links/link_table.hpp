// The first reflection on arrays of links, from one table over distance and direction.
#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "firstpath/arrival.hpp"
#include "likelihood/links/tabulate.hpp"

namespace firstpath {

/// Each span has a value for every link, or one for all. NaN gives NaN.
struct LinkArray {
  std::span<const double> distance, direction;
};

/// It is immutable and safe to share between threads. The constructor does all the work, on every
/// core. Bad arguments throw std::invalid_argument.
class LinkTable {
 public:
  /// For links like `longest` that are no longer than it, in any direction.
  LinkTable(const ModelMixture& city, const LinkSettings& longest);
  LinkTable(const LinkTable&) = delete;  // the view refers to the tables

  /// Refuses what Link would refuse, and a link that is too long. The other methods take only
  /// links that have passed, so that one check can serve many calls.
  void check(const LinkArray& links) const;

  /// `x` is like the links' spans, and is of no account to a quantity that takes no argument.
  void evaluate(BiasQuantity quantity, std::span<const double> x, const LinkArray& links,
                std::span<double> out) const;

  /// Draws that depend only on the seed, the link and its index. Both have the same biases.
  void sample_biases(std::uint64_t seed, const LinkArray& links, std::span<double> out) const;
  void sample(std::uint64_t seed, const LinkArray& links, std::span<Arrival> out) const;

  /// Whether a link's bias depends on its direction.
  bool is_oriented() const { return view_.axes.is_oriented(); }
  std::size_t bytes() const { return tables_.distances.size() * tables_.bytes_per_distance(); }

 private:
  void check_distances(std::span<const double> distances) const;
  void check_blockable(const LinkArray& links) const;

  ModelMixture city_;
  LinkSettings longest_;
  LinkTables tables_;
  IndexedAxes<double> axes_;
  std::optional<IndexedAxes<float>> single_axes_;
  std::vector<Entry<float>> centres_;
  SingleBiasTable single_{};
  BiasTable view_;
};

}  // namespace firstpath
