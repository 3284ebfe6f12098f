#include "likelihood/kernels.hpp"

#include "likelihood/kernels/range_weights.hpp"

namespace firstpath {

const RangeKernels RangeKernels::FIRSTPATH_VARIANT = {firstpath::ranges, firstpath::log_weights};

}  // namespace firstpath
