#include "support/json.hpp"

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <cstdlib>
#include <stdexcept>

namespace firstpath {
namespace {

using namespace std::string_view_literals;

constexpr int kMaxDepth = 32;  // which bounds the stack
constexpr std::size_t kExcerptLength = 60;
constexpr std::int64_t kHugeExponent = 1'000'000'000'000;  // no count of digits makes up for it

struct Encoding {
  std::size_t width;  ///< of a code unit, in bytes
  bool big_endian;
  std::size_t mark;  ///< the length of the byte-order mark
};

Encoding encoding_of(std::string_view bytes) {
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return {4, true, 4};
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return {4, false, 4};
  if (bytes.starts_with("\xFE\xFF")) return {2, true, 2};
  if (bytes.starts_with("\xFF\xFE")) return {2, false, 2};
  if (bytes.starts_with("\xEF\xBB\xBF")) return {1, false, 3};
  // JSON starts with ASCII, so the zeros tell.
  if (bytes.size() < 4) return {1, false, 0};
  if (!bytes[0]) return {bytes[1] ? 2u : 4u, true, 0};
  if (!bytes[1]) return {bytes[2] || bytes[3] ? 2u : 4u, false, 0};
  return {1, false, 0};
}

char ascii(std::uint32_t code) { return code < 128 ? static_cast<char>(code) : '?'; }

/// The grammar, a function for each production.
class Scanner {
 public:
  explicit Scanner(std::string_view text) : text_(text) {}

  std::string_view document() {
    const std::string_view whole = value();
    skip_space();
    if (at_ < text_.size()) fail("the end");
    return whole;
  }

  /// Calls `on_item(text)` for each item.
  template <class OnItem>
  void list(OnItem on_item) {
    sequence("[", "]", [&] { on_item(value()); });
  }

  /// Calls `on_member(name, text)` for each member.
  template <class OnMember>
  void object(OnMember on_member) {
    sequence("{", "}", [&] {
      const std::string name = string();
      expect(":");
      on_member(name, value());
    });
  }

 private:
  std::string_view value() {
    skip_space();
    const std::size_t start = at_;
    if (peek() == '[') {
      list([](std::string_view) {});
    } else if (peek() == '{') {
      object([](const std::string&, std::string_view) {});
    } else if (peek() == '"') {
      string();
    } else if (peek() == '-' || at_digit()) {
      number();
    } else if (!take("true") && !take("false") && !take("null")) {
      fail("a value");
    }
    return text_.substr(start, at_ - start);
  }

  template <class Element>
  void sequence(std::string_view open, std::string_view close, Element element) {
    if (++depth_ > kMaxDepth) throw std::invalid_argument("it is nested too deeply");
    expect(open);
    skip_space();
    if (!take(close)) {
      do {
        element();
        skip_space();
      } while (take(","));
      expect(close);
    }
    --depth_;
  }

  void number() {
    take("-");
    if (!take("0")) digits();
    if (take(".")) digits();
    if (take("e") || take("E")) {
      if (!take("+")) take("-");
      digits();
    }
  }

  void digits() {
    if (!at_digit()) fail("a digit");
    while (at_digit()) ++at_;
  }

  std::string string() {
    expect("\"");
    std::string content;
    while (!take("\"")) {
      if (static_cast<unsigned char>(peek()) < ' ') fail("the end of a string");
      content += take("\\") ? escaped() : text_[at_++];
    }
    return content;
  }

  char escaped() {
    if (take("u")) {
      const std::string_view hex = text_.substr(at_, 4);
      std::uint32_t code = 0;
      if (std::from_chars(hex.data(), hex.data() + hex.size(), code, 16).ptr - hex.data() != 4) {
        fail("four hexadecimal digits");
      }
      at_ += 4;
      return ascii(code);
    }
    const std::size_t which = "\"\\/bfnrt"sv.find(peek());
    if (which == std::string_view::npos) fail("an escape");
    ++at_;
    return "\"\\/\b\f\n\r\t"[which];
  }

  /// Zero at the end, which no production takes.
  char peek() const { return at_ < text_.size() ? text_[at_] : '\0'; }
  bool at_digit() const { return peek() >= '0' && peek() <= '9'; }
  void skip_space() { at_ = std::min(text_.find_first_not_of(" \t\n\r", at_), text_.size()); }

  bool take(std::string_view token) {
    const bool found = text_.substr(at_).starts_with(token);
    if (found) at_ += token.size();
    return found;
  }

  void expect(std::string_view token) {
    skip_space();
    if (!take(token)) fail(std::string("'").append(token) + "'");
  }

  [[noreturn]] void fail(const std::string& expected) const {
    const std::string_view before = text_.substr(0, at_);
    throw std::invalid_argument(std::string("not valid JSON") +
                                (at_ == text_.size() ? ", or cut short" : "") + ": expected " +
                                expected + " at line " +
                                std::to_string(std::ranges::count(before, '\n') + 1) + ", column " +
                                std::to_string(at_ - before.rfind('\n')));  // npos acts as -1
  }

  std::string_view text_;
  std::size_t at_ = 0;
  int depth_ = 0;
};

}  // namespace

std::string ascii_text(std::string_view bytes) {
  const auto [width, big_endian, mark] = encoding_of(bytes);
  if (bytes.size() % width) {
    throw std::invalid_argument("not valid JSON, or cut short: it ends within a character");
  }
  std::string text;
  for (std::size_t at = mark; at < bytes.size(); at += width) {
    std::uint32_t code = 0;
    for (std::size_t i = 0; i < width; ++i) {
      code = code << 8 | static_cast<unsigned char>(bytes[at + (big_endian ? i : width - 1 - i)]);
    }
    text += ascii(code);
  }
  return text;
}

Json Json::parse(std::string_view text) { return Json(Scanner(text).document()); }

Json::Kind Json::kind() const {
  const char first = text_.front();
  if (first == '{') return Kind::object;
  if (first == '[') return Kind::list;
  if (first == '"') return Kind::string;
  if (first == 'n') return Kind::null;
  return first == 't' || first == 'f' ? Kind::flag : Kind::number;
}

std::string Json::excerpt() const {
  std::string start(text_.substr(0, kExcerptLength));
  std::ranges::replace_if(start, [](char c) { return c < ' '; }, ' ');
  return text_.size() > kExcerptLength ? start + "..." : start;
}

// Not every standard library has from_chars for doubles. Of a number, strtod reads only the point
// by the locale, so the point is moved into the exponent.
double Json::number() const {
  const std::size_t e = std::min(text_.find_first_of("eE"), text_.size());
  std::int64_t exponent = 0;
  for (char c : text_.substr(e)) {
    if (c >= '0' && c <= '9') exponent = std::min(10 * exponent + (c - '0'), kHugeExponent);
  }
  if (text_.find('-', e) != std::string_view::npos) exponent = -exponent;
  std::string plain(text_.substr(0, e));
  if (const std::size_t point = plain.find('.'); point != std::string::npos) {
    plain.erase(point, 1);
    exponent -= static_cast<std::int64_t>(plain.size() - point);
  }
  return std::strtod((plain + 'e' + std::to_string(exponent)).c_str(), nullptr);
}

std::vector<Json> Json::items() const {
  std::vector<Json> found;
  Scanner(text_).list([&](std::string_view item) { found.push_back(Json(item)); });
  return found;
}

Json::Members Json::members() const {
  Members found;
  Scanner(text_).object([&](const std::string& name, std::string_view value) {
    if (!found.emplace(name, Json(value)).second) {
      throw std::invalid_argument("the field '" + name.substr(0, kExcerptLength) +
                                  "' is given twice");
    }
  });
  return found;
}

}  // namespace firstpath
