// Positions without Python, from a localizer file, or from a model file, a noise and the anchors.
//
//   locate site.firstpath < ranges.txt
//   locate city.json NOISE X Y [X Y]... < ranges.txt
//
// Each line of the input is an epoch: a range for each anchor, or nan where it was not heard. Each
// line of the output is its fix: x, y, their deviations, and how many ranges it leaves unexplained.
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <iostream>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include <firstpath/localizer.hpp>
#include <firstpath/model_file.hpp>

namespace fp = firstpath;

namespace {

double number(const std::string& word) {
  char* end;
  const double value = std::strtod(word.c_str(), &end);
  if (word.empty() || *end) throw std::invalid_argument("expected a number, got \"" + word + '"');
  return value;
}

fp::Localizer opened(const std::vector<std::string>& arguments) {
  if (arguments.size() == 1) return fp::load_localizer(arguments[0]);
  if (arguments.size() < 4 || arguments.size() % 2) {
    throw std::invalid_argument("usage: locate LOCALIZER, or locate MODEL NOISE X Y [X Y]...");
  }
  std::vector<fp::Anchor> anchors;
  for (std::size_t i = 2; i < arguments.size(); i += 2) {
    anchors.push_back({.x = number(arguments[i]),
                       .y = number(arguments[i + 1]),
                       .noise_std = number(arguments[1])});
  }
  return fp::Localizer(anchors, {.models = {fp::load_model(arguments[0])}});
}

}  // namespace

int main(int argc, char** argv) try {
  const fp::Localizer site = opened({argv + 1, argv + argc});
  for (std::string line; std::getline(std::cin, line);) {
    std::vector<double> ranges;
    std::istringstream words(line);
    for (std::string word; words >> word;) ranges.push_back(number(word));
    if (ranges.empty()) continue;
    const fp::Fix fix = site.locate({ranges});
    std::printf("%.3f %.3f %.3f %.3f %d\n", fix.mean.x, fix.mean.y, std::sqrt(fix.covariance[0][0]),
                std::sqrt(fix.covariance[1][1]), fix.unexplained);
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "locate: %s\n", error.what());
  return 2;
}
