#include <stdexcept>

#include "check.hpp"
#include "numerics/cumulative.hpp"
#include "numerics/lookup.hpp"
#include "simd/dispatch.hpp"

using namespace firstpath;

namespace {

template <class Function>
EdgeFunction summed(Function f) {
  return [f](double edge, double offset) { return f(edge + offset); };
}

void meets_its_tolerance() {
  const auto f = [](double x) { return std::abs(x - 0.3) + std::sin(20 * x); };
  const double breaks[] = {0, 2}, kinks[] = {0.3};
  const auto blind = fit<16>(summed(f), breaks, {.absolute = 1e-11});
  const auto told = fit<16>(summed(f), breaks, {.absolute = 1e-11, .kinks = kinks});
  CHECK(2 * told.size() < blind.size());
  for (double x = 0; x < 2; x += 1e-3) {
    CHECK_NEAR(blind[find_piece(blind, x)](x), f(x), 1e-10);
    CHECK_NEAR(told[find_piece(told, x)](x), f(x), 1e-11);
  }
}

void jumps() {
  const double across[] = {0, 2}, split[] = {0, 1, 2};
  const auto step = [](double edge, double offset) {
    return std::signbit(edge - 1 + offset) || (edge == 1 && std::signbit(offset)) ? 1.0 : 3.0;
  };
  const Cumulative cumulative(fit<16>(step, split, {.absolute = 1e-12}), 0.5, 0.25);
  CHECK(cumulative.pieces().size() == 2);
  CHECK_NEAR(cumulative.below(1.5), 3, 1e-14);
  CHECK_NEAR(cumulative.above(0.5), 3.75, 1e-14);

  const auto hidden = summed([](double x) { return x < 0.3 ? 0.0 : 1.0; });
  CHECK_THROWS(
      std::runtime_error,
      require_converged(fit<16>(hidden, across, {.absolute = 1e-12, .min_width = 1e-9}), "a step"));
}

void lookups_are_accurate_and_monotonic() {
  const auto f = [](double x) { return -std::expm1(-std::sqrt(x)); };
  const Lookup lookup(summed(f), {1e-9, 1, 2000},
                      {{.relative = 1e-11, .monotonic_above = 1e-12}, 1e-3, 0, 1});
  for (const auto set : available_instruction_sets()) {
    // Runs of consecutive numbers across the start of each row.
    for (const LookupRow* row = lookup.table().rows + 1; row->low < 2000; ++row) {
      double x[37], y[37];
      x[0] = row->low * (1 - 4e-15);
      for (int i = 1; i < 37; ++i) x[i] = std::nextafter(x[i - 1], 1e9);
      Miss misses[37];
      const std::size_t missed =
          kernels<NumericKernels>(set).lookup(lookup.table(), {}, x, y, 37, misses);
      for (auto [index, argument] : std::span(misses, missed)) y[index] = lookup.search(argument);
      CHECK(std::is_sorted(y, y + 37));
      CHECK_NEAR(y[36] / f(x[36]), 1, 2e-11);
    }
    const double outside[] = {-1, 0, 2000, NAN, INFINITY};
    double y[5];
    Miss misses[5];
    CHECK(kernels<NumericKernels>(set).lookup(lookup.table(), {}, outside, y, 5, misses) == 5);
  }
}

}  // namespace

int main() {
  meets_its_tolerance();
  jumps();
  lookups_are_accurate_and_monotonic();
  return check::status();
}
