#pragma once

#include <atomic>
#include <memory>

namespace firstpath {

/// A value that is built on first use. There is no lock to be held across a fork or an interrupt:
/// threads that race each build the same value, and one copy is kept.
template <class T>
class Lazy {
 public:
  Lazy() = default;
  Lazy(const Lazy&) = delete;
  Lazy& operator=(const Lazy&) = delete;
  ~Lazy() { delete value_.load(); }

  const T* if_built() const { return value_.load(std::memory_order_acquire); }

  template <class Build>
  const T& get(Build build) const {
    const T* value = if_built();
    if (value) return *value;
    std::unique_ptr<const T> built(new T(build()));
    return value_.compare_exchange_strong(value, built.get()) ? *built.release() : *value;
  }

 private:
  mutable std::atomic<const T*> value_{nullptr};
};

}  // namespace firstpath
