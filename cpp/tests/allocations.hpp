// Counts and limits what `new` hands out. A program may include this once.
#pragma once

#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <new>

inline std::atomic<long> allocations = 0;
/// A larger request throws std::bad_alloc.
inline std::atomic<std::size_t> allocation_limit = SIZE_MAX;

[[gnu::noinline]] void* operator new(std::size_t size) {
  ++allocations;
  if (void* memory = size <= allocation_limit ? std::malloc(size) : nullptr) return memory;
  throw std::bad_alloc();
}
// std::stable_sort uses this form, and a sanitizer's own would not match the `free` below.
[[gnu::noinline]] void* operator new(std::size_t size, const std::nothrow_t&) noexcept {
  try {
    return operator new(size);
  } catch (const std::bad_alloc&) {
    return nullptr;
  }
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }

// For types of wide alignment. Windows has no aligned_alloc, so the block's start is kept before
// it.
[[gnu::noinline]] void* operator new(std::size_t size, std::align_val_t alignment) {
  const auto step = static_cast<std::size_t>(alignment);
  char* block = static_cast<char*>(operator new(size + 2 * step));
  void* memory = block + 2 * step - reinterpret_cast<std::uintptr_t>(block) % step;
  static_cast<void**>(memory)[-1] = block;
  return memory;
}
[[gnu::noinline]] void operator delete(void* memory, std::align_val_t) noexcept {
  if (memory) operator delete(static_cast<void**>(memory)[-1]);
}
[[gnu::noinline]] void operator delete(void* memory, std::size_t, std::align_val_t step) noexcept {
  operator delete(memory, step);
}
