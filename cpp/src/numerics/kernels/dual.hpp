// Vectors that carry derivatives, so that one formula gives a density and its gradient.
#pragma once

#include "numerics/kernels/elementary.hpp"
#include "simd/floats.hpp"

namespace firstpath {
namespace {

template <class V, int kSlopes>
struct Dual {
  V value, slope[kSlopes];
  Dual() = default;
  FIRSTPATH_INLINE Dual(V x) : value(x), slope{} {}
};

template <class T>
concept IsDual = requires(T x) { x.slope; };
template <class A, class B>
concept HasDual = IsDual<A> || IsDual<B>;

/// A constant, a vector or a dual as a vector, in the precision of `T`.
template <class T, class X>
FIRSTPATH_INLINE auto value_like(X x) {
  if constexpr (IsDual<T>) {
    return value_like<decltype(T::value)>(x);
  } else if constexpr (IsDual<X>) {
    return x.value;
  } else if constexpr (std::is_arithmetic_v<X>) {
    return ScalarOf<T>(x) - T{};
  } else {
    return x;
  }
}
template <class T>
FIRSTPATH_INLINE auto value_of(T x) {
  return value_like<T>(x);
}
template <class T>
using ValueOf = decltype(value_of(T{}));

/// The chain rule: `chain(f, df/da, a, df/db, b, ...)` is f with the slopes that its arguments give
/// it. If none of them is a dual, it is f alone, and the compiler drops the derivatives.
template <class V>
FIRSTPATH_INLINE V chain(V value) {
  return value;
}
template <class V, class By, class X, class... Rest>
FIRSTPATH_INLINE auto chain(V value, By by, X x, Rest... rest) {
  const auto others = chain(value, rest...);
  if constexpr (IsDual<X>) {
    x.value = value;
    for (std::size_t k = 0; k < sizeof x.slope / sizeof value; ++k) {
      x.slope[k] *= value_like<V>(by);
      if constexpr (IsDual<decltype(others)>) x.slope[k] += others.slope[k];
    }
    return x;
  } else {
    return others;
  }
}

// A function of a dual and anything, whose values are x and y.
#define FIRSTPATH_BINARY(name, ...)                        \
  template <class A, class B>                              \
    requires HasDual<A, B>                                 \
  FIRSTPATH_INLINE auto name(A a, B b) {                   \
    using T = std::conditional_t<IsDual<A>, A, B>;         \
    const auto x = value_like<T>(a), y = value_like<T>(b); \
    return __VA_ARGS__;                                    \
  }

template <class M, class A, class B>
  requires HasDual<A, B>
FIRSTPATH_INLINE auto select(M mask, A a, B b) {
  using T = std::conditional_t<IsDual<A>, A, B>;
  const auto as_dual = [](auto x) __attribute__((always_inline)) -> T {
    if constexpr (IsDual<decltype(x)>) return x;
    return value_like<T>(x);
  };
  T yes = as_dual(a), no = as_dual(b);
  yes.value = select(mask, yes.value, no.value);
  for (std::size_t k = 0; k < sizeof yes.slope / sizeof mask; ++k) {
    yes.slope[k] = select(mask, yes.slope[k], no.slope[k]);
  }
  return yes;
}

FIRSTPATH_BINARY(operator+, chain(x + y, 1, a, 1, b))
FIRSTPATH_BINARY(operator-, chain(x - y, -1, b, 1, a))
FIRSTPATH_BINARY(operator*, chain(x* y, y, a, x, b))
FIRSTPATH_BINARY(operator/, chain(x / y, 1 / y, chain(x, -(x / y), b, 1, a)))
FIRSTPATH_BINARY(operator<, x < y)
FIRSTPATH_BINARY(operator>, x > y)
FIRSTPATH_BINARY(min, select(x < y, a, b))
FIRSTPATH_BINARY(max, select(x > y, a, b))
#undef FIRSTPATH_BINARY

template <IsDual T>
FIRSTPATH_INLINE void operator+=(T& a, auto b) {
  a = a + b;
}
template <IsDual T>
FIRSTPATH_INLINE void operator*=(T& a, auto b) {
  a = a * b;
}

FIRSTPATH_INLINE auto operator-(IsDual auto x) { return chain(-x.value, -1, x); }
FIRSTPATH_INLINE auto abs(IsDual auto x) { return select(x.value < 0, -x, x); }
template <class V, int kSlopes>
FIRSTPATH_INLINE auto clamp(Dual<V, kSlopes> x, ScalarOf<V> low, ScalarOf<V> high) {
  const auto held = clamp(x.value, low, high);
  return select(held == x.value, x, held);
}
FIRSTPATH_INLINE auto sqrt(IsDual auto x) {
  const auto root = sqrt(x.value);
  return select(root > 0, chain(root, 0.5f / root, x), root);
}
FIRSTPATH_INLINE auto exp(IsDual auto x) {
  const auto power = exp(x.value);
  return select(power > 0, chain(power, power, x), power);
}
FIRSTPATH_INLINE auto exp2(IsDual auto x) {
  const auto power = exp2(x.value);
  return chain(power, 0.693147181f * power, x);
}
FIRSTPATH_INLINE auto inverse_sqrt(IsDual auto x) {
  const auto inverse = inverse_sqrt(x.value);
  return chain(inverse, -0.5f * inverse * inverse * inverse, x);
}
FIRSTPATH_INLINE auto square(auto x) {
  return chain(value_of(x) * value_of(x), 2 * value_of(x), x);
}
FIRSTPATH_INLINE auto log(IsDual auto x) { return chain(log(x.value), 1 / x.value, x); }

}  // namespace
}  // namespace firstpath
