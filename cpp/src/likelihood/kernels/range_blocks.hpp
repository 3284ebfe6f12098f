// The range density over arrays.
#pragma once

#include "likelihood/kernels/range_density.hpp"

namespace firstpath {
namespace {

template <class T, bool Oriented>
void evaluate_ranges(const RangeTable& table, const RangeBlock& block, RangeQuantity quantity,
                     double* out) {
  Work<T, Oriented> work[kStaged];
  for (std::size_t start = 0; start < block.size; start += kStaged * kLanes) {
    std::size_t count = 0;
    for (std::size_t i = start; count < kStaged && i < block.size; ++count, i += kLanes) {
      const auto get = [&](const double* from) {
        return from ? load_some(from + i, block.size - i) : Vec{};
      };
      work[count].links = {get(block.measured), get(block.distance), get(block.slant),
                           get(block.height), get(block.los)};
    }
    find_terms(table, work, count, block.height, block.los);
    for (std::size_t k = 0, i = start; k < count; ++k, i += kLanes) {
      const Links& link = work[k].links;
      const Terms<T>& terms = work[k].terms;
      Vec y;
      if constexpr (IsDual<T>) {
        y = select(abs(link.measured) == kInfinity, Vec{}, log_density_of(table, terms).slope[0]);
      } else if (quantity == RangeQuantity::logpdf) {
        y = select(abs(link.measured) == kInfinity, splat(-kInfinity),
                   log_density_of(table, terms));
      } else if (quantity == RangeQuantity::log_joint) {
        y = log_density_of(table, terms) + work[k].place.log_heard(table.links, link.distance);
      } else if (quantity == RangeQuantity::los_posterior) {
        y = los_posterior_of(table, terms);
      } else {
        y = quantity == RangeQuantity::p_heard ? work[k].place.log_heard(table.links, link.distance)
                                               : terms.log_reflected_share;
        y = exp(min(y, Vec{}));
      }
      const Vec probe = abs(link.measured) + link.distance + link.slant + abs(link.height);
      store_some(out + i, select(probe == probe, y, probe), block.size - i);
    }
  }
}

void ranges(const RangeTable& table, const RangeBlock& block, RangeQuantity quantity, double* out) {
  const bool oriented = table.links.axes.is_oriented() && block.slant;
  const auto evaluate =
      quantity == RangeQuantity::gradient
          ? (oriented ? evaluate_ranges<Dual<Vec, 1>, true> : evaluate_ranges<Dual<Vec, 1>, false>)
          : (oriented ? evaluate_ranges<Vec, true> : evaluate_ranges<Vec, false>);
  evaluate(table, block, quantity, out);
}

}  // namespace
}  // namespace firstpath
