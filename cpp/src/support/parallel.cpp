#include "support/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#ifdef __linux__
#include <sched.h>
#endif

#include "support/interrupt.hpp"

namespace firstpath {
namespace {

/// Ends a helper's task early, once another thread has failed or was interrupted.
struct Abandoned {};
thread_local const std::atomic<bool>* has_failed = nullptr;

void abandon_if_failed() {
  if (*has_failed) throw Abandoned{};
}

}  // namespace

unsigned available_cores() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return std::max(1u, std::thread::hardware_concurrency());
}

void parallel_for(std::size_t count, unsigned workers,
                  const std::function<void(std::size_t)>& task) {
  std::atomic<std::size_t> next = 0;
  std::atomic<bool> failed = false;
  std::exception_ptr error;
  const auto guarded = [&](const auto& step) {
    try {
      step();
    } catch (...) {
      if (!failed.exchange(true)) error = std::current_exception();
    }
  };
  const auto work = [&] {
    for (std::size_t i; !failed && (i = next++) < count;) {
      task(i);
      check_interrupt();
    }
  };

  std::mutex mutex;
  std::condition_variable one_finished;
  std::size_t finished = 0;
  const auto help = [&] {
    has_failed = &failed;
    const InterruptScope scope(abandon_if_failed);
    guarded(work);
    const std::lock_guard lock(mutex);
    ++finished;
    one_finished.notify_one();
  };

  const std::size_t wanted = std::min<std::size_t>(workers ? workers : available_cores(), count);
  std::vector<std::thread> threads;
  threads.reserve(wanted);
  try {
    while (threads.size() + 1 < wanted) threads.emplace_back(help);
  } catch (const std::system_error&) {
    // Out of threads: those that started share all the work.
  }
  guarded(work);
  // Only this thread hears the caller's interrupt, so it keeps listening while it waits.
  const auto all_finish_soon = [&] {
    std::unique_lock lock(mutex);
    return one_finished.wait_for(lock, std::chrono::milliseconds(20),
                                 [&] { return finished == threads.size(); });
  };
  while (!all_finish_soon()) guarded(check_interrupt);
  for (std::thread& thread : threads) thread.join();
  if (error) std::rethrow_exception(error);
}

}  // namespace firstpath
