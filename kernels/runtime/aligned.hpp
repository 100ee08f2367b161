#pragma once

#include <hwy/aligned_allocator.h>

#include <new>

namespace kwise::detail::simd {

/// Uninitialized, and aligned for any vector. Highway's own call returns null where this throws.
template <class T>
hwy::AlignedFreeUniquePtr<T[]> allocate_aligned(std::size_t count) {
  auto memory = hwy::AllocateAligned<T>(count);
  if (!memory) throw std::bad_alloc();
  return memory;
}

/// The same for the length of a call. A small one is on the stack, since the heap would cost as
/// much as a short fill.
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
  alignas(64) char local_[1U << 14];
  hwy::AlignedFreeUniquePtr<char[]> heap_;
};

}  // namespace kwise::detail::simd
