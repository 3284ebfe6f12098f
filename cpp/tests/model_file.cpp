#include "firstpath/model_file.hpp"

#include <clocale>
#include <fstream>
#include <stdexcept>
#include <string>

#include "check.hpp"
#include "numerics/constants.hpp"
#include "numerics/random.hpp"
#include "support/json.hpp"

using namespace firstpath;
using check::message;

namespace {

const std::string kPlain = R"({"format": 1, "density_per_km2": 3.25e1, "widths": [30, 10.5],
  "width_weights": [3, 1], "orientations_deg": 120, "orientation_weights": null})";
const std::string kMixture = R"({"models": [{"density_per_km2": 400, "\u0077idths": 25},
  {"density_per_km2": 35, "widths": [60]}], "weights": [5, 3], "fitted": true, "format": 1.0})";

bool refused(std::string_view content, std::string_view cause) {
  return message<std::invalid_argument>([&] { parse_model(content); }).find(cause) !=
         std::string::npos;
}

void values() {
  const ModelMixture plain = parse_model(kPlain), mixture = parse_model(kMixture);
  const BooleanModel& model = plain.components()[0].model;
  CHECK(plain.components().size() == 1 && model.density() == 32.5 / 1e6);
  CHECK(model.widths()[0].value == 10.5);
  CHECK_NEAR(model.widths()[0].weight, 0.25, 1e-15);
  CHECK_NEAR(model.orientations()[0].value, kPi / 6, 1e-15);
  CHECK(mixture.components().size() == 2 && mixture.components()[0].model.mean_width() == 25);
  CHECK_NEAR(mixture.components()[1].weight, 0.375, 1e-15);
}

// The compiler's own reading of each literal is the reference.
void numbers() {
  const auto number = [](std::string_view text) { return Json::parse(text).number(); };
  CHECK(number("0.1") == 0.1 && number("-12.5E+2") == -12.5E+2 && number("1e23") == 1e23);
  CHECK(number("9007199254740993.0000000001") == 9007199254740993.0000000001);
  CHECK(number("4.9406564584124654e-324") == 4.9406564584124654e-324);
  CHECK(number("1.7976931348623157e308") == 1.7976931348623157e308);
  CHECK(number("1e-99999999999999999999") == 0 && number("-1e99999999999999999999") == -kInf);
  CHECK(number(std::string("0.").append(5000, '0') + "25e5001") == 2.5);
  for (const char* bad : {"01", "1.", ".5", "+1", "1e", "-", "0x1", "NaN", "1,5", "[1,]", "tru"}) {
    CHECK_THROWS(std::invalid_argument, Json::parse(bad));
  }
}

void faults() {
  CHECK(refused("{\n  \"format\" 1}", "expected ':' at line 2, column 12"));
  CHECK(refused(std::string(1'000'000, '['), "nested too deeply"));
  CHECK(refused(R"({"districts": {"a": ["b"]}, "format": 2})", "format 2 is newer"));
  for (std::size_t size = 1; size < kMixture.size(); ++size) {
    CHECK(refused(std::string_view(kMixture).substr(0, size), "not valid JSON"));
  }
}

void files() {
  const std::filesystem::path path = "model_file_test.json";
  std::ofstream(path) << kPlain;
  CHECK(load_model(path).components()[0].model.density() == 32.5 / 1e6);
  std::ofstream(path) << "[]";
  CHECK(message<std::invalid_argument>([&] { load_model(path); }).starts_with(path.string()));
  std::filesystem::remove(path);
  CHECK(message<std::runtime_error>([&] { load_model(path); }).starts_with(path.string()));
}

/// `text` with a stretch replaced: by nothing, any byte, a token, or another stretch of it.
std::string mutated(std::string text, RandomStream& random) {
  static const std::vector<std::string> tokens{"[", "]", "{", "}", ",", ":",    "\"",   "\\", "\\u",
                                               "-", ".", "e", "0", "7", "e999", "null", " "};
  const auto below = [&](std::size_t count) {
    return static_cast<std::size_t>(random.uniform() * static_cast<double>(count)) % count;
  };
  const std::size_t from = below(text.size() + 1), at = below(text.size() + 1);
  const std::string patches[] = {"", std::string(1, static_cast<char>(below(256))),
                                 tokens[below(tokens.size())], text.substr(from, below(40))};
  const std::string& patch = patches[below(4)];
  return text.replace(at, below(20) ? below(3) : text.size(), patch);
}

// Any content gives a sound model or std::invalid_argument; the sanitizers watch the rest.
void fuzz() {
  std::string wide = "\xFF\xFE";
  for (char c : kPlain) wide += {c, '\0'};
  const std::string seeds[] = {kPlain, kMixture, wide};
  RandomStream random(1, 0);
  int accepted = 0, rejected = 0;
  for (int trial = 0; trial < 20'000; ++trial) {
    std::string text = seeds[trial % 3];
    for (int edits = trial % 4; edits >= 0; --edits) text = mutated(text, random);
    const std::vector<char> exact(text.begin(), text.end());  // with no terminator to run into
    try {
      const ModelMixture city = parse_model({exact.data(), exact.size()});
      double total = 0;
      for (const auto& [model, weight] : city.components()) {
        CHECK(model.density() > 0 && model.mean_width() > 0 && model.mean_width() <= 1e4);
        total += weight;
      }
      CHECK_NEAR(total, 1, 1e-12);
      ++accepted;
    } catch (const std::invalid_argument&) {
      ++rejected;
    }
  }
  CHECK(accepted > 200 && rejected > 200);
}

}  // namespace

int main() {
  values();
  numbers();
  faults();
  files();
  fuzz();
  if (std::setlocale(LC_NUMERIC, "de_DE.UTF-8")) numbers();  // which has a decimal comma
  return check::status();
}
