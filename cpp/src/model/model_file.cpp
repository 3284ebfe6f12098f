// Format 1 of docs/formats.md. Python has its own reader, and a test holds the two together.
#include "firstpath/model_file.hpp"

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <initializer_list>
#include <stdexcept>
#include <string>
#include <system_error>

#include "support/checks.hpp"
#include "support/json.hpp"

namespace firstpath {
namespace {

using Kind = Json::Kind;
using List = BooleanModel::List;
using Names = std::initializer_list<std::string>;

constexpr double kFormat = 1;
constexpr std::size_t kMaxBytes = 10'000'000;

const Json& of_kind(const std::string& name, const Json& value, Kind kind, const char* what) {
  if (value.kind() == kind) return value;
  throw std::invalid_argument(name + " must be " + what + ", got " + value.excerpt());
}

void check_names(const Json::Members& fields, Names required, Names optional) {
  for (const std::string& name : required) {
    if (!fields.contains(name)) {
      throw std::invalid_argument("not a firstpath model: it lacks " + name);
    }
  }
  for (const auto& [name, value] : fields) {
    if (!std::ranges::count(required, name) && !std::ranges::count(optional, name)) {
      throw std::invalid_argument("unknown field '" + name.substr(0, 60) + "'");
    }
  }
}

/// A number stands for a list of one.
List numbers(const Json::Members& fields, const std::string& name) {
  const Json& value = fields.at(name);
  List list;
  for (const Json& item : value.kind() == Kind::list ? value.items() : std::vector{value}) {
    list.push_back(of_kind(name, item, Kind::number, "real numbers").number());
  }
  return list;
}

std::optional<List> optional_numbers(const Json::Members& fields, const std::string& name) {
  if (!fields.contains(name) || fields.at(name).kind() == Kind::null) return std::nullopt;
  return numbers(fields, name);
}

BooleanModel plain_model(const Json::Members& fields) {
  check_names(fields, {"density_per_km2", "widths"},
              {"orientations_deg", "width_weights", "orientation_weights"});
  return {of_kind("density_per_km2", fields.at("density_per_km2"), Kind::number, "a real number")
              .number(),
          numbers(fields, "widths"), optional_numbers(fields, "orientations_deg"),
          optional_numbers(fields, "width_weights"),
          optional_numbers(fields, "orientation_weights")};
}

ModelMixture mixture(const Json::Members& fields) {
  check_names(fields, {"models", "weights"}, {"fitted"});
  if (fields.contains("fitted")) {
    of_kind("fitted", fields.at("fitted"), Kind::flag, "true or false");
  }
  std::vector<BooleanModel> models;
  for (const Json& model : of_kind("models", fields.at("models"), Kind::list, "a list").items()) {
    models.push_back(plain_model(of_kind("a model", model, Kind::object, "an object").members()));
  }
  return {models, numbers(fields, "weights")};
}

void check_format(const Json::Members& fields) {
  if (!fields.contains("format")) {
    throw std::invalid_argument("not a firstpath model file: it lacks \"format\": 1");
  }
  const double format =
      of_kind("\"format\"", fields.at("format"), Kind::number, "the number 1").number();
  if (format < kFormat) refuse("\"format\"", "be the number 1", format);
  if (format > kFormat) {
    throw std::invalid_argument("its format " + to_text(format) +
                                " is newer than this firstpath's 1: upgrade");
  }
}

/// Stops soon after the limit, as a device or a pipe may never end.
std::string read_bounded(const std::filesystem::path& path) {
  errno = 0;
  std::ifstream file(path, std::ios::binary);
  std::string content;
  for (char block[4096]; file && content.size() <= kMaxBytes;) {
    file.read(block, sizeof block);
    content.append(block, static_cast<std::size_t>(file.gcount()));
  }
  if (!file && !file.eof()) {
    throw std::system_error(errno ? errno : EIO, std::generic_category(), path.string());
  }
  return content;
}

}  // namespace

ModelMixture parse_model(std::string_view content) {
  if (content.size() > kMaxBytes) {
    throw std::invalid_argument("a model file must be at most 10 MB, and this one is larger");
  }
  const std::string text = ascii_text(content);
  if (text.find_first_not_of(" \t\n\r") == std::string::npos) {
    throw std::invalid_argument("the file is empty");
  }
  const Json document = Json::parse(text);
  Json::Members fields = document.kind() == Kind::object ? document.members() : Json::Members();
  check_format(fields);
  fields.erase("format");
  return fields.contains("models") ? mixture(fields) : plain_model(fields);
}

ModelMixture load_model(const std::filesystem::path& path) {
  try {
    return parse_model(read_bounded(path));
  } catch (const std::invalid_argument& fault) {
    throw std::invalid_argument(path.string() + ": " + fault.what());
  }
}

}  // namespace firstpath
