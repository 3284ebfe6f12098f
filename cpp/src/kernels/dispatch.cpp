#include "kernels/dispatch.hpp"

#include <cstdlib>
#include <stdexcept>
#include <string>

namespace firstpath {

namespace baseline {
extern const Kernels kKernels;
}
namespace avx2 {
extern const Kernels kKernels;
}
namespace avx512 {
extern const Kernels kKernels;
}

std::vector<const Kernels*> available_kernels() {
  std::vector<const Kernels*> available{&baseline::kKernels};
#ifdef FIRSTPATH_HAS_AVX
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    available.push_back(&avx2::kKernels);
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) {
      available.push_back(&avx512::kKernels);
    }
  }
#endif
  return available;
}

const Kernels& kernels() {
  static const Kernels* const chosen = [] {
    const auto available = available_kernels();
    const char* wanted = std::getenv("FIRSTPATH_KERNELS");
    if (!wanted || !*wanted) return available.back();
    std::string names;
    for (const Kernels* each : available) {
      if (std::string(each->name) == wanted) return each;
      names += (names.empty() ? "" : ", ") + std::string(each->name);
    }
    throw std::invalid_argument("FIRSTPATH_KERNELS must be one that this processor has (" + names +
                                "), got \"" + wanted + "\"");
  }();
  return *chosen;
}

}  // namespace firstpath
