// Errors that no number of ranges averages out, and what they do to a fix.
#include "measurement/site.hpp"

namespace firstpath {
namespace {

// A wall that is off is off for every path that meets it, and more anchors do not mend that.
constexpr double kSharedMapError = 0.8;  // of `map_error`, in each coordinate of a fix

}  // namespace

void Site::add_systematic_error(Fix& fix, std::span<const Heard>, bool) const {
  const double of_map = paths_ ? kSharedMapError * settings().map_error : 0;
  const double shared = of_map * of_map + settings().shared_error * settings().shared_error;
  for (int k = 0; k < 2; ++k) fix.covariance[k][k] += shared;
}

}  // namespace firstpath
