#pragma once

#include <cstddef>
#include <functional>

namespace firstpath {

/// How many cores this process may use.
unsigned available_cores();

/// Calls `task(i)` for each i below `count`, on up to `workers` threads (0: `available_cores`).
/// The caller is one of them and checks for interrupts between tasks, so keep each task short.
/// The first exception stops the rest and is rethrown. No thread outlives the call, so a later
/// fork is safe.
void parallel_for(std::size_t count, unsigned workers,
                  const std::function<void(std::size_t)>& task);

}  // namespace firstpath
