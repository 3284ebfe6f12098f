#pragma once

#include <vector>

#include "kernels/kernels.hpp"

namespace firstpath {

/// The kernels that this processor can run, from the baseline to the widest.
std::vector<const Kernels*> available_kernels();

/// The widest, or those that the environment variable FIRSTPATH_KERNELS names. If it names none
/// that is available, this throws std::invalid_argument.
const Kernels& kernels();

}  // namespace firstpath
