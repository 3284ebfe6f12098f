// A topic's hot loops are one source, compiled for each instruction set with FIRSTPATH_VARIANT and
// FIRSTPATH_LANES set. Each copy fills a struct of function pointers, and one is chosen at run
// time.
//
// Only plain data crosses that boundary: an inline function shared with other files could be
// compiled with wide instructions there and then be run on a processor that lacks them.
#pragma once

#include <cstddef>
#include <vector>

namespace firstpath {

enum class InstructionSet { baseline, avx2, avx512 };

/// The doubles in the widest vector.
inline constexpr std::size_t kMaxLanes = 8;

const char* name_of(InstructionSet set);

/// Those that this processor can run, from the baseline to the widest.
std::vector<InstructionSet> available_instruction_sets();

/// The widest, or the one that the environment variable FIRSTPATH_KERNELS names. If it names none
/// that is available, this throws std::invalid_argument.
InstructionSet chosen_instruction_set();

template <class Kernels>
const Kernels& kernels([[maybe_unused]] InstructionSet set = chosen_instruction_set()) {
#ifdef __x86_64__
  if (set == InstructionSet::avx512) return Kernels::avx512;
  if (set == InstructionSet::avx2) return Kernels::avx2;
#endif
  return Kernels::baseline;
}

}  // namespace firstpath
