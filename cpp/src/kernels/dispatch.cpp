#include "kernels/dispatch.hpp"

#include <cstdlib>
#include <stdexcept>
#include <string>

#ifdef FIRSTPATH_HAS_AVX
#include <cpuid.h>
#endif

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
  // Not __builtin_cpu_supports, whose run-time library clang-cl does not link.
  const auto has = [](unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; };
  unsigned a, b, c, d, saved;  // `saved`: the registers that the operating system preserves
  if (!__get_cpuid(1, &a, &b, &c, &d) || !has(c, bit_OSXSAVE | bit_AVX | bit_FMA)) return available;
  __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
  constexpr unsigned kYmm = 0x06, kZmm = 0xE0;
  if (__get_cpuid_count(7, 0, &a, &b, &c, &d) && has(b, bit_AVX2) && has(saved, kYmm)) {
    available.push_back(&avx2::kKernels);
    if (has(b, bit_AVX512F | bit_AVX512DQ) && has(saved, kZmm)) {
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
