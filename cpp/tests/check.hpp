// Assertions that report and carry on. A test's main ends with `return check::status();`.
#pragma once

#include <cmath>
#include <cstdio>
#include <string>

namespace check {

inline int failures = 0;

inline void that(bool holds, const char* text, const char* file, int line) {
  if (!holds && ++failures <= 20) std::printf("%s:%d: failed: %s\n", file, line, text);
}

inline void near(double got, double expected, double tolerance, const char* file, int line) {
  if (!(got == expected || std::abs(got - expected) <= tolerance) && ++failures <= 20) {
    std::printf("%s:%d: got %.17g, expected %.17g within %g\n", file, line, got, expected,
                tolerance);
  }
}

template <class Error, class Call>
bool throws(Call call) {
  try {
    call();
  } catch (const Error&) {
    return true;
  }
  return false;
}

/// The message of the Error that `call` throws; empty if it throws none.
template <class Error, class Call>
std::string message(Call call) {
  try {
    call();
  } catch (const Error& error) {
    return error.what();
  }
  return "";
}

inline int status() { return failures == 0 ? 0 : 1; }

}  // namespace check

#define CHECK(...) check::that(__VA_ARGS__, #__VA_ARGS__, __FILE__, __LINE__)
#define CHECK_NEAR(got, expected, tolerance) \
  check::near(got, expected, tolerance, __FILE__, __LINE__)
#define CHECK_THROWS(Error, ...) CHECK(check::throws<Error>([&] { (void)(__VA_ARGS__); }))
