#include "simd/dispatch.hpp"

#include <cstdlib>
#include <stdexcept>
#include <string>

#ifdef __x86_64__
#include <cpuid.h>
#endif

namespace firstpath {

const char* name_of(InstructionSet set) {
  constexpr const char* kNames[] = {"baseline", "avx2", "avx512"};
  return kNames[static_cast<int>(set)];
}

std::vector<InstructionSet> available_instruction_sets() {
  std::vector available{InstructionSet::baseline};
#ifdef __x86_64__
  // Not __builtin_cpu_supports, whose run-time library clang-cl does not link.
  const auto has = [](unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; };
  unsigned a, b, c, d, saved;  // `saved`: the registers that the operating system preserves
  if (!__get_cpuid(1, &a, &b, &c, &d) || !has(c, bit_OSXSAVE | bit_AVX | bit_FMA)) return available;
  __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
  constexpr unsigned kYmm = 0x06, kZmm = 0xE0;
  if (__get_cpuid_count(7, 0, &a, &b, &c, &d) && has(b, bit_AVX2) && has(saved, kYmm)) {
    available.push_back(InstructionSet::avx2);
    if (has(b, bit_AVX512F | bit_AVX512DQ) && has(saved, kZmm)) {
      available.push_back(InstructionSet::avx512);
    }
  }
#endif
  return available;
}

InstructionSet chosen_instruction_set() {
  static const InstructionSet chosen = [] {
    const auto available = available_instruction_sets();
    const char* wanted = std::getenv("FIRSTPATH_KERNELS");
    if (!wanted || !*wanted) return available.back();
    std::string names;
    for (const InstructionSet each : available) {
      if (std::string(name_of(each)) == wanted) return each;
      names += (names.empty() ? "" : ", ") + std::string(name_of(each));
    }
    throw std::invalid_argument("FIRSTPATH_KERNELS must be one that this processor has (" + names +
                                "), got \"" + wanted + "\"");
  }();
  return chosen;
}

}  // namespace firstpath
