// A strict reader of JSON (RFC 8259), for documents whose names are ASCII.
#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace firstpath {

/// The text of a JSON file in UTF-8, 16 or 32, with or without a byte-order mark. Whatever is not
/// ASCII becomes '?'.
std::string ascii_text(std::string_view bytes);

/// A view of one well-formed value, whose text must outlive it. Its parts are read on request, so
/// there is no tree. Faults throw std::invalid_argument.
class Json {
 public:
  enum class Kind { null, flag, number, string, list, object };
  using Members = std::map<std::string, Json>;

  /// Checks the syntax of a whole document, and that it is nested at most 32 deep.
  static Json parse(std::string_view text);

  Kind kind() const;
  /// Its start, on one line, for a message.
  std::string excerpt() const;

  // Each of these needs a value of its own kind.
  /// The nearest double, in any locale. It may be infinite.
  double number() const;
  std::vector<Json> items() const;
  /// A name that is given twice is a fault.
  Members members() const;

 private:
  explicit Json(std::string_view text) : text_(text) {}
  std::string_view text_;
};

}  // namespace firstpath
