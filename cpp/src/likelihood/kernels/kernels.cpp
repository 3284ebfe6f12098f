#include "likelihood/kernels.hpp"

#include "likelihood/kernels/bias_blocks.hpp"
#include "likelihood/kernels/range_weights.hpp"

namespace firstpath {

const RangeKernels RangeKernels::FIRSTPATH_VARIANT = {firstpath::ranges, firstpath::log_weights};
const BiasKernels BiasKernels::FIRSTPATH_VARIANT = {firstpath::biases, firstpath::fold,
                                                    firstpath::is_within, firstpath::nearby_rows};

}  // namespace firstpath
