// Random cities around a link, traced.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "simulation/city.hpp"

namespace firstpath {

/// A run of `size` scenes. Each depends on the key and its own index alone, so any part of the run
/// can be traced anywhere.
class Simulator {
 public:
  /// Throws std::invalid_argument if the link's conditions cannot be met, or past the budget.
  Simulator(const ModelMixture& city, const LinkSettings& link, std::uint64_t key,
            std::uint64_t size);

  /// About how many scenes one thread traces in that time, and at least one.
  std::size_t scenes_in(double seconds) const;

  /// Traces the scenes from `first` on.
  void run(std::uint64_t first, std::span<Arrival> out, unsigned workers) const;

  /// `City::squares` of one scene, in the user's frame, for a check by other means.
  std::vector<Square> squares(std::uint64_t index, double radius) const;

 private:
  void start(City& city, std::uint64_t index) const;

  std::uint64_t key_;
  double direction_, work_ = 0;
  std::vector<CityPlan> plans_;
  Choice<std::size_t> components_;
};

}  // namespace firstpath
