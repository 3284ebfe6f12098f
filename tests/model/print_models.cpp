// For each file named, a line with the numbers of its model, or with why it was refused.
#include <cstdio>
#include <firstpath/model_file.hpp>
#include <stdexcept>

int main(int count, char** paths) {
  for (int i = 1; i < count; ++i) {
    try {
      const firstpath::ModelMixture city = firstpath::load_model(paths[i]);
      for (const auto& [model, weight] : city.components()) {
        std::printf("%a %a ", weight, model.density());
        for (auto values : {model.widths(), model.orientations()}) {
          std::printf("%zx ", values.size());
          for (auto entry : values) std::printf("%a %a ", entry.value, entry.weight);
        }
      }
      std::puts("");
    } catch (const std::invalid_argument& fault) {
      std::printf("refused: %s\n", fault.what());
    }
  }
}
