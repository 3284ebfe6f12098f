// Checks of values. They live in the core, so that C++ and Python callers get the same errors.
#pragma once

#include <string>
#include <string_view>

namespace firstpath {

/// The shortest text that reads back as `value`.
std::string to_text(double value);

/// Throws std::invalid_argument: "<name> must <rule>, got <value>".
[[noreturn]] void refuse(std::string_view name, std::string_view rule, double value);

void require_finite(std::string_view name, double value);
void require_positive(std::string_view name, double value);
void require_between(std::string_view name, double value, double low, double high,
                     std::string_view unit);

/// The limits on a link's length and on a square's width.
void require_distance(std::string_view name, double value);
void require_width(std::string_view name, double value);

}  // namespace firstpath
