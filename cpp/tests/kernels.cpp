#include <algorithm>
#include <vector>

#include "analytic/intensity/kernels.hpp"
#include "check.hpp"
#include "numerics/constants.hpp"
#include "numerics/kernels.hpp"
#include "numerics/random.hpp"
#include "simd/dispatch.hpp"

using namespace firstpath;

namespace {

void exp_and_log(const NumericKernels& kernels) {
  RandomStream random(1, 0);
  std::vector<double> x{0, -708, 709}, y(20'003);  // an odd size, for the loops' ends
  while (x.size() < y.size()) x.push_back((2 * random.uniform() - 1) * (x.size() % 2 ? 708 : 1));
  kernels.exp(x.data(), y.data(), x.size());
  for (std::size_t i = 0; i < x.size(); ++i) CHECK_NEAR(y[i] / std::exp(x[i]), 1, 2 * kEpsilon);
  kernels.log(y.data(), x.data(), x.size());
  for (std::size_t i = 0; i < x.size(); ++i) {
    CHECK_NEAR(x[i], std::log(y[i]), 2 * kEpsilon * std::abs(x[i]));
  }

  double ends[] = {-kInf, -709, kNan};
  kernels.exp(ends, ends, 3);
  CHECK(ends[0] == 0 && ends[1] == 0 && std::isnan(ends[2]));
}

void uniforms_are_philox(const NumericKernels& kernels) {
  constexpr std::uint64_t kKey = 0x0123456789ABCDEF, kIndex = 0x500000007;
  double out[kBlock];
  kernels.uniforms(kKey, kIndex, out);
  RandomStream stream(kKey, kIndex);
  for (std::size_t i = 0; i < kBlock / 2; ++i) {
    CHECK(out[i] == stream.uniform());
    CHECK(out[i + kBlock / 2] == stream.uniform());
  }
}

void areas_of_a_right_triangle(const AreaKernels& kernels) {
  // Sides of 40 and 30 along the axes of a square of width 2, which has 84 for L0. The hypotenuse
  // has 144 and the upright 64. The three have 284 - 49 / 6 in all, and the legs 204 - 3 / 2.
  const double tangents[1 + kMaxLanes] = {}, weights[1 + kMaxLanes] = {1}, width = 2, one = 1;
  const TriangleAreas areas =
      kernels.triangle_areas({40, 40, 0, 30}, {tangents, weights, 1, &width, &one, 1});
  CHECK_NEAR(areas.legs_only, 284 - 49.0 / 6 - 84, 1e-12);
  CHECK_NEAR(areas.direct_only, (284 - 49.0 / 6) - (204 - 1.5), 1e-12);
}

}  // namespace

int main() {
  for (const auto set : available_instruction_sets()) {
    exp_and_log(kernels<NumericKernels>(set));
    uniforms_are_philox(kernels<NumericKernels>(set));
    areas_of_a_right_triangle(kernels<AreaKernels>(set));
  }
  return check::status();
}
