#include "support/checks.hpp"

#include <charconv>
#include <cmath>
#include <stdexcept>

namespace firstpath {

std::string to_text(double value) {
  char text[32];
  return std::isnan(value) ? "nan" : std::string(text, std::to_chars(text, text + 32, value).ptr);
}

void refuse(std::string_view name, std::string_view rule, double value) {
  throw std::invalid_argument(std::string(name) + " must " + std::string(rule) + ", got " +
                              to_text(value));
}

void require_finite(std::string_view name, double value) {
  if (!std::isfinite(value)) refuse(name, "be finite", value);
}

void require_positive(std::string_view name, double value) {
  if (!(value > 0 && std::isfinite(value))) refuse(name, "be positive and finite", value);
}

void require_between(std::string_view name, double value, double low, double high,
                     std::string_view unit) {
  if (value >= low && value <= high) return;
  refuse(name, "be between " + to_text(low) + " and " + to_text(high) + " " + std::string(unit),
         value);
}

void require_distance(std::string_view name, double value) {
  require_between(name, value, 1e-3, 1e6, "m");
}

void require_width(std::string_view name, double value) {
  require_between(name, value, 1e-2, 1e4, "m");
}

}  // namespace firstpath
