#pragma once

#include <hwy/aligned_allocator.h>

#include <new>

namespace kwise::detail::simd {

/// Allocates an uninitialized array that is aligned for any vector. It throws std::bad_alloc where
/// Highway's own function would return null.
template <class T>
hwy::AlignedFreeUniquePtr<T[]> allocate_aligned(std::size_t count) {
  auto memory = hwy::AllocateAligned<T>(count);
  if (!memory) throw std::bad_alloc();
  return memory;
}

/// A `workspace` is uninitialized, aligned memory for the length of one call. A small one is on the
/// stack, because a heap allocation would cost as much as a short fill.
class workspace {
public:
  explicit workspace(std::size_t bytes) {
    if (bytes > sizeof local_) heap_ = allocate_aligned<char>(bytes);
  }

  template <class T>
  T* get() {
    return reinterpret_cast<T*>(heap_ ? heap_.get() : local_);
  }

private:
  /// A workspace of up to this size is small enough for any thread's stack.
  static constexpr std::size_t stack_bytes = 16U << 10;

  alignas(64) char local_[stack_bytes];
  hwy::AlignedFreeUniquePtr<char[]> heap_;
};

}  // namespace kwise::detail::simd
